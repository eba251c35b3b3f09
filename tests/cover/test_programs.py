"""Each Stan program against a log density written from the thesis with NumPy and SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import expit

import reefstan as rs
from reefstan import engines
from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.stan_data import POOLINGS, BleachingOptions, stan_data
from reefstan.cover.grid import Grid
from reefstan.engines import embedded

# Gaps, a site that starts late, a reef with one site and a site with one survey.
ROWS = [
    *[("A", "1", year, cover) for year, cover in [(2000, 0.2), (2001, 0.3), (2004, 0.45)]],
    *[("A", "2", year, cover) for year, cover in [(2002, 0.5), (2003, 0.42), (2005, 0.4)]],
    ("A", "3", 2003, 0.1),
    *[("B", "1", year, cover) for year, cover in [(2000, 0.6), (2002, 0.3), (2005, 0.0)]],
]
FRAME = pd.DataFrame(ROWS, columns=["reef", "site", "year", "cover"])
GRID = Grid.from_surveys(rs.Surveys(FRAME))
REEF_OF_SITE = [0, 0, 0, 1]
WEIGHTS = np.linspace(0.5, 2, len(FRAME))

# Table 4.1: the rates, both levels' SDs, the observation SD, and initial cover.
TABLE = {
    "student_t": (
        stats.t(4, [1.6, 0.9, 0.2, 0.35], [0.8, 0.5, 0.2, 0.25]),
        stats.t(4, 0, 0.15),
        stats.t(4, 0, 0.1),
        stats.beta(2, 2),
    ),
    "small_normal": (
        stats.norm(0, 1.5),
        stats.norm(0, 0.25),
        stats.cauchy(0, 0.2),
        stats.beta(2, 2),
    ),
    "vague_normal": (stats.norm(0, 2.5), stats.norm(0, 1), stats.cauchy(0, 1), stats.beta(1, 1)),
    "flat": (stats.uniform(0, 10), stats.uniform(0, 5), stats.uniform(0, 3), stats.uniform()),
}
FLAT_BOUNDS = {"rate": 10, "sd": 5, "observation": 3}


def log_likelihood(rates, start, sd, weights):
    rates, start, sd = np.broadcast_to(rates, (4, 4)), np.broadcast_to(start, 4), np.resize(sd, 4)
    terms = []
    for j, (_, site) in enumerate(FRAME.groupby(["reef", "site"])):

        def slope(_, y, alpha, beta, gamma, mu):
            c, b = y
            return [alpha * c * (1 - c - b) - beta * c + gamma * b, beta * c - (gamma + mu) * b]

        first = [start[j] ** 2, start[j] * (1 - start[j])]
        times = site["year"] - site["year"].min()
        path = solve_ivp(slope, (0, 6), first, t_eval=times, args=rates[j], rtol=1e-10, atol=1e-12)
        terms += list(stats.norm.logpdf(site["cover"], path.y.sum(axis=0), sd[j]))
    return np.dot(weights, terms)


def log_posterior(values, priors="student_t", weights=None):
    """On the scale of `values`, with no Jacobian."""
    rate, scale, observation, initial = TABLE[priors]
    total = observation.logpdf(values["observation_sd"]).sum()
    total += np.sum(initial.logpdf(values["initial_cover"]))
    if "population_mean" in values:
        mean, tau, sigma = (values[name] for name in ("population_mean", "reef_sd", "site_sd"))
        total += rate.logpdf(mean).sum() + scale.logpdf([tau, sigma]).sum()
        if "reef_z" in values:
            total += stats.norm.logpdf([*values["reef_z"], *values["site_z"]]).sum()
            latent = (mean + tau * values["reef_z"])[REEF_OF_SITE] + sigma * values["site_z"]
        else:
            reef, latent = values["reef_latent"], values["site_latent"]
            total += stats.norm.logpdf(reef, mean, tau).sum()
            total += stats.norm.logpdf(latent, reef[REEF_OF_SITE], sigma).sum()
        rates = np.log1p(np.exp(20 * latent)) / 20
    else:
        rates = values.get("site_rate", values.get("population_rate"))
        total += rate.logpdf(rates).sum()
    weights = np.ones(len(FRAME)) if weights is None else weights
    return total + log_likelihood(rates, values["initial_cover"], values["observation_sd"], weights)


def log_jacobian(values, priors):
    """Of Stan's log and logit transforms, up to a constant."""
    kinds = {"population_mean": "rate", "population_rate": "rate", "site_rate": "rate"}
    kinds |= {"reef_sd": "sd", "site_sd": "sd", "observation_sd": "observation"}
    start = np.asarray(values["initial_cover"])
    total = np.log((start - 0.01) * (0.99 - start)).sum()
    for name in kinds.keys() & values.keys():
        total += np.log(values[name]).sum()
        if priors == "flat":
            total += np.log(FLAT_BOUNDS[kinds[name]] - values[name]).sum()
    return total


def points(options, count=3):
    return [initial_values(GRID, options, np.random.default_rng(seed)) for seed in range(count)]


VARIANTS = [
    *({"priors": name} for name in TABLE),
    {"observation_sd": "site", "weights": WEIGHTS},
    {"forgetting": 0.8, "weights": WEIGHTS},
    {"solver": "rk45", "solver_tolerance": 1e-10},
    {"solver": "bdf", "solver_tolerance": 1e-10},
]


def expected_weights(variant):
    return variant.get("weights", 1) * variant.get("forgetting", 1) ** (2005 - FRAME["year"])


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda v: "-".join(map(str, v)))
@pytest.mark.parametrize("pooling", ["complete", "none", "partial_centered", "partial_noncentered"])
def test_plain_programs_have_the_thesis_density(pooling, variant):
    options = BleachingOptions(pooling=pooling, solver_steps=8, **variant)
    priors, data = variant.get("priors", "student_t"), stan_data(GRID, options)
    model = embedded.model(options.program, data)
    gaps = [
        model.log_prob_grad(model.unconstrain(values))[0]
        - log_posterior(values, priors, expected_weights(variant))
        - log_jacobian(values, priors)
        for values in points(options)
    ]
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize(
    "variant", [*VARIANTS[:6], {"errors": "correlated"}], ids=lambda v: "-".join(map(str, v))
)
def test_the_default_program_is_the_same_model_in_other_coordinates(variant):
    options = BleachingOptions(solver_steps=8, **variant)
    model = embedded.model(options.program, stan_data(GRID, options))
    names = ["population_mean", "reef_sd", "site_sd", "reef_z", "site_z"]
    names += ["initial_cover", "observation_sd"]

    def parameters_at(starts):
        # A leapfrog step too short to move makes Stan report the transformed parameters.
        still = {"adapt_engaged": False, "step_size": 1e-200, "max_depth": 1, "refresh": 0}
        fit = model.sample(chains=len(starts), warmup=0, samples=1, inits=starts, **still)
        return {name: fit[name] for name in names}

    gaps = []
    for values in points(options):
        point = embedded.unconstrained(model, values)
        # With rho and kappa near zero, correlated errors have the thesis's density too.
        moving = len(point) - 2 * options.correlated
        point[moving:] = -30
        nudges = 1e-5 * np.eye(len(point))[:moving]
        found = parameters_at(np.vstack([point, point + nudges, point - nudges]))
        flat = np.hstack([x.reshape(len(x), -1) for x in found.values()])
        up, down = np.split(flat[1:], 2)
        volume = np.linalg.slogdet((up - down) / 2e-5)[1]
        here = {name: x[0] for name, x in found.items()}
        density = log_posterior(here, variant.get("priors", "student_t"), expected_weights(variant))
        if options.correlated:  # whose prior on initial cover is flat
            density -= stats.beta.logpdf(here["initial_cover"], 2, 2).sum()
        gaps.append(model.log_prob_grad(point)[0] - density - volume)
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("rate", range(4), ids=rs.RATES)
@pytest.mark.parametrize("latent", [-0.5, -3, -60])
def test_a_vanishing_rate_leaves_the_gradient_right(rate, latent):
    # The fixed steps divide by growth and recovery; Stan's own solver does not.
    fixed = BleachingOptions(pooling="partial_centered", solver_steps=8)
    adaptive = BleachingOptions(pooling="partial_centered", solver="rk45", solver_tolerance=1e-11)
    values = points(fixed)[0]
    values["site_latent"][:, rate] = values["reef_latent"][:, rate] = latent
    found, expected = (
        engines.log_density(options.program, stan_data(GRID, options), values, engine="stanli")[1]
        for options in (fixed, adaptive)
    )
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_the_default_program_reports_the_latent_values_behind_its_rates(engine):
    fit = rs.fit(
        rs.Surveys(FRAME), chains=1, warmup=60, draws=20, engine=engine, progress=False, warn=False
    )
    posterior = fit.idata["posterior"]
    softplus = np.logaddexp(0, 20 * posterior["site_latent"].to_numpy()) / 20
    assert posterior["site_rate"].to_numpy() == pytest.approx(softplus, abs=1e-5)


@pytest.mark.parametrize("pooling", POOLINGS)
def test_a_blanked_cell_is_a_dropped_row(pooling):
    options = BleachingOptions(pooling=pooling)
    blanked = stan_data(GRID, options)
    blanked["observed"][1, 0] = 0
    blanked["cover"][1, 0] = 0.99
    dropped = stan_data(Grid.from_surveys(rs.Surveys(FRAME.drop(index=1))), options)
    values = points(options)[0]
    whole, first, second = (
        engines.log_density(options.program, data, values)[0]
        for data in (stan_data(GRID, options), blanked, dropped)
    )
    assert first == pytest.approx(second, abs=1e-12)
    assert abs(first - whole) > 0.01


def records_of_mixed_length(spans):
    rows = [
        (f"reef {j % 3}", f"site {j:02}", 2000 + j % 4 + age, 0.2 + 0.01 * j + 0.1 * np.sin(age))
        for j, span in enumerate(spans)
        for age in sorted({0, span // 2, span})
    ]
    return rs.Surveys(pd.DataFrame(rows, columns=FRAME.columns))


@pytest.mark.parametrize("spans", [[2, 25, 0, 3, 1, 3] * 3, [0] * 14 + [20], [9, 10, 8] * 6])
@pytest.mark.parametrize("pooling", ["partial", "partial_noncentered", "none"])
def test_each_survey_meets_its_own_site_however_long_the_records(engine, pooling, spans):
    # The first two sets have enough brief records to be solved apart.
    surveys = records_of_mixed_length(spans)
    grid, options = Grid.from_surveys(surveys), BleachingOptions(pooling=pooling, solver_steps=4)
    rng = np.random.default_rng(0)
    start = initial_values(grid, options, rng)
    if pooling == "none":
        start["site_rate"] = rng.uniform(0.1, 1.5, (len(spans), 4))
    sampling = engines.Sampling(chains=1, warmup=20, draws=4, max_depth=2)
    drawn = engines.sample(
        options.program,
        stan_data(grid, options),
        sampling,
        engine=engine,
        inits=[start],
        progress=False,
    )["posterior"]
    rates, first, fitted = (
        drawn[name].to_numpy()[0, 0] for name in ("site_rate", "initial_cover", "fitted")
    )
    exact = ode.adaptive_trajectories(rates, first, max(spans))
    assert fitted == pytest.approx(exact[grid.survey_site, grid.survey_age], abs=1e-4)


def test_a_users_copy_of_a_released_program_keeps_its_model():
    grid = Grid.from_surveys(records_of_mixed_length([2, 25, 0, 3, 1, 3] * 3))
    options = BleachingOptions()
    data = stan_data(grid, options)
    copy = Path(__file__).parent / "saved" / "partial-0.1.0.stan"
    gaps = []
    for seed in range(3):
        values = initial_values(grid, options, np.random.default_rng(seed))
        ours = engines.log_density(options.program, data, values)[0]
        # The copy lacks the stretch of growth and recovery, and has initial cover as a logit.
        raw = values["reef_raw"][:, [0, 2]]
        values["reef_raw"][:, [0, 2]] = raw + raw**3 / 6
        low, high = values["initial_cover_raw"] / 0.05, (values["initial_cover_raw"] - 0.98) / 0.05
        start = 0.01 + 0.05 * (np.logaddexp(0, low) - np.logaddexp(0, high))
        values["initial_cover"] = start
        slope = (expit(low) - expit(high)) / ((start - 0.01) * (0.99 - start))
        theirs = engines.log_density(copy, data, values)[0] + np.log1p(raw**2 / 2).sum()
        gaps.append(ours - theirs - np.log(slope).sum())
    assert np.ptp(gaps) < 1e-7


@pytest.mark.parametrize("variant", [VARIANTS[0], VARIANTS[3], VARIANTS[4], VARIANTS[7]])
@pytest.mark.parametrize("pooling", POOLINGS)
def test_cmdstan_has_the_same_density_and_gradient(cmdstan, pooling, variant):
    options = BleachingOptions(pooling=pooling, **variant)
    arguments = options.program, stan_data(GRID, options), points(options)[0]
    density, gradient = engines.log_density(*arguments, engine=cmdstan)
    expected, expected_gradient = engines.log_density(*arguments, engine="stanli")
    assert density == pytest.approx(expected, rel=1e-7)
    assert gradient == pytest.approx(expected_gradient, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("priors", TABLE)
def test_the_prior_program_draws_from_the_priors(engine, priors):
    idata = rs.prior_predictive(
        rs.Surveys(FRAME), priors=priors, draws=600, engine=engine, progress=False
    )
    prior = {name: values.to_numpy()[0] for name, values in idata["prior"].data_vars.items()}
    rate, scale, observation, initial = TABLE[priors]

    def cut(distribution, x, low=0, high=np.inf):
        ends = distribution.cdf(low), distribution.cdf(high)
        return (distribution.cdf(x) - ends[0]) / (ends[1] - ends[0])

    reef, site = prior["reef_latent"], prior["site_latent"]
    error = idata["prior_predictive"]["cover"].to_numpy()[0] - prior["true_cover"]
    uniform = [
        cut(rate, prior["population_mean"]),
        cut(scale, [prior["reef_sd"], prior["site_sd"]]),
        cut(observation, prior["observation_sd"]),
        cut(initial, prior["initial_cover"], 0.01, 0.99),
        stats.norm.cdf(reef, prior["population_mean"][:, None], prior["reef_sd"][:, None]),
        stats.norm.cdf(site, reef[:, REEF_OF_SITE], prior["site_sd"][:, None]),
        stats.norm.cdf(error / prior["observation_sd"][:, None]),
    ]
    assert min(stats.kstest(np.ravel(u), "uniform").pvalue for u in uniform) > 1e-4
    assert prior["true_cover"][:, 3] == pytest.approx(prior["initial_cover"][:, 1])
