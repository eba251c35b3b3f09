"""Other dynamics against closed forms, the built-in bleaching model, and a density in SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import reefstan as rs
from reefstan import engines
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.stan_data import stan_data
from reefstan.cover.grid import Grid

SURVEYS = rs.simulate(reefs=2, sites=2, years=(2001, 2005), missing=0.2).surveys
GRID = Grid.from_surveys(SURVEYS)


@pytest.mark.parametrize("name", ["logistic", "gompertz"])
def test_both_solvers_give_the_closed_form(name, closed_forms):
    rng = np.random.default_rng(0)
    rates, start = rng.uniform(0.01, [1.5, 1], (200, 2)), rng.uniform(0.01, 0.99, 200)
    exact = closed_forms[name](start[:, None], rates[:, :1], rates[:, 1:], np.arange(21))
    equations = BleachingOptions(dynamics=name).equations
    assert equations.adaptive_trajectories(rates, start, 20) == pytest.approx(exact, abs=1e-6)
    few, more = (np.abs(equations.trajectories(rates, start, 20, steps=n) - exact) for n in (2, 4))
    assert few.max() < 1e-3
    assert few.max() / more.max() == pytest.approx(16, rel=0.4)


def test_a_draw_that_is_too_fast_for_the_steps_is_solved_adaptively(closed_forms):
    equations, rates = BleachingOptions(dynamics="gompertz").equations, np.array([[40, 0.5]])
    exact = closed_forms["gompertz"](0.1, 40, 0.5, np.arange(6))
    assert equations.trajectories(rates, 0.1, 5, steps=2)[0] != pytest.approx(exact, abs=0.1)
    assert equations.checked_trajectories(rates, 0.1, 5, steps=2)[0] == pytest.approx(exact)


@pytest.mark.parametrize(
    "given",
    [
        {"pooling": "complete", "errors": "independent", "solver": "bdf"},
        {"pooling": "complete", "errors": "correlated", "initial_cover": "site"},
        {"pooling": "none", "errors": "independent", "solver": "rk45"},
        {"pooling": "partial_centered", "errors": "independent"},
        {"pooling": "partial_noncentered", "errors": "correlated"},
    ],
    ids=lambda given: given["pooling"],
)
def test_a_users_copy_of_the_bleaching_equations_has_their_density(given, by_hand):
    ours = BleachingOptions(**given, solver_steps=8, solver_tolerance=1e-9)
    theirs = replace(ours, dynamics=by_hand, priors="student_t")
    values = initial_values(GRID, ours, np.random.default_rng(1))
    expected, found = (
        engines.log_density(each.program, stan_data(GRID, each), values) for each in (ours, theirs)
    )
    assert theirs.program != ours.program
    assert found[0] == pytest.approx(expected[0], abs=1e-3)
    assert found[1] == pytest.approx(expected[1], rel=1e-4, abs=1e-3)


def logistic_density(values, surveys, design, closed_form):
    """Of the non-centred model with independent errors, with the Jacobians of Stan's bounds."""
    mean, high, start = values["population_mean"], np.array([1.5, 1]), values["initial_cover"]
    grid, effect = Grid.from_surveys(surveys), design.scaling @ values["effect"]
    latent = (special.logit(mean / high) / 4 + values["reef_sd"] * values["reef_z"])[grid.site_reef]
    latent += values["site_sd"] * values["site_z"]
    sites = surveys.table.drop_duplicates(["reef", "site"])
    for k, x in enumerate([sites["shelf"] == "mid", sites["shelf"] == "outer", sites["depth"]]):
        latent[:, k // 2] += effect[k] * (x - x.mean()).to_numpy()
    site = grid.survey_site
    cover = closed_form(start[site], *(high * special.expit(4 * latent))[site].T, grid.survey_age)
    sds, noise = np.r_[values["reef_sd"], values["site_sd"]], values["observation_sd"]
    terms = [
        stats.norm.logpdf(grid.survey_cover, cover, noise),
        stats.t.logpdf(mean, 4, 0.3, [0.25, 0.3]) + np.log(mean * (high - mean)),
        stats.t.logpdf(sds, 4, 0, 0.15) + np.log(sds),
        stats.t.logpdf(noise, 4, 0, 0.1) + np.log(noise),
        stats.norm.logpdf([*values["reef_z"], *values["site_z"]]),
        stats.norm.logpdf(values["effect"], 0, 0.25),
        stats.beta.logpdf(start, 2, 2) + np.log((start - 0.01) * (0.99 - start)),
    ]
    return sum(term.sum() for term in terms)


def test_the_logistic_model_with_effects_has_the_density_that_the_manual_states(
    engine, zoned, closed_forms
):
    surveys, effects = zoned[0], {"growth": ["shelf"], "capacity": ["depth"]}
    options = BleachingOptions(
        dynamics="logistic", effects=effects, errors="independent", solver_steps=8
    )
    grid, design, gaps = Grid.from_surveys(surveys), Design.of(surveys, options), []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        values = initial_values(grid, options, rng) | {"effect": rng.normal(0, 0.2, 3)}
        data = stan_data(grid, options, design)
        found = engines.log_density(options.program, data, values, engine=engine)[0]
        gaps.append(found - logistic_density(values, surveys, design, closed_forms["logistic"]))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("pooling", ["partial", "partial_centered"])
def test_effects_enter_every_hierarchy_alike(zoned, pooling):
    """At the same latent rates, a change of the effects changes each density as it should."""
    surveys, effects = zoned[0], {"growth": ["shelf", "depth"], "mortality": ["depth"]}
    options = BleachingOptions(pooling=pooling, effects=effects)
    grid, design = Grid.from_surveys(surveys), Design.of(surveys, options)
    data, rng = stan_data(grid, options, design), np.random.default_rng(0)
    start = initial_values(grid, options, rng) | {"effect": rng.normal(0, 0.2, 4)}
    sampling = engines.Sampling(chains=1, warmup=20, draws=4, max_depth=2)
    run = engines.sample(options.program, data, sampling, inits=[start], progress=False)
    drawn = {name: x.to_numpy()[0, -1] for name, x in run["posterior"].items()}
    reef_shift, site_shift = (x[0] for x in design.shifts((design.scaling @ drawn["effect"])[None]))
    reef_z = (drawn["reef_latent"] - drawn["population_mean"] - reef_shift) / drawn["reef_sd"]
    site_z = drawn["site_latent"] - drawn["reef_latent"][grid.site_reef] - site_shift
    site_z /= drawn["site_sd"]
    if pooling == "partial":
        assert reef_z == pytest.approx(drawn["reef_z"])
        assert site_z == pytest.approx(drawn["site_z"])
        return
    plain = replace(options, pooling="partial_noncentered")
    centred = engines.log_density(options.program, data, drawn)[0]
    other = engines.log_density(plain.program, data, drawn | {"reef_z": reef_z, "site_z": site_z})[
        0
    ]
    stretch = 9 * np.log(drawn["reef_sd"]).sum() + 18 * np.log(drawn["site_sd"]).sum()
    assert other - centred == pytest.approx(stretch)


def test_prior_prediction_follows_the_dynamics_and_their_errors(zoned, closed_forms):
    drawn = rs.prior_predictive(
        zoned[0], dynamics="gompertz", effects={"growth": "shelf"}, draws=400, progress=False
    )
    prior = {name: x.to_numpy()[0] for name, x in drawn["prior"].items()}
    growth, capacity = prior["site_rate"][:, 0].T
    exact = closed_forms["gompertz"](prior["initial_cover"][:, 0], growth, capacity, 7)
    assert prior["true_cover"][:, 7] == pytest.approx(exact, abs=1e-4)
    assert capacity.max() < 1
    mid, outer = prior["effect"].T
    assert np.std([mid, outer, outer - mid], axis=1) == pytest.approx([0.25] * 3, rel=0.15)
    error = drawn["prior_predictive"]["cover"].to_numpy()[0] - prior["true_cover"]
    error *= (np.sqrt(1 - prior["rho"] ** 2) / prior["observation_sd"])[:, None]
    assert np.mean(error[:, ::8] * error[:, 1::8]) == pytest.approx(0.5, abs=0.08)
