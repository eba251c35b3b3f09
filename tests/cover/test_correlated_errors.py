"""Correlated errors against dense multivariate normals, written out from their definition."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan import engines
from reefstan.cover.bleaching import departures, ode
from reefstan.cover.bleaching.inits import initial_values
from reefstan.cover.bleaching.options import POOLINGS, BleachingOptions
from reefstan.cover.bleaching.stan_data import stan_data
from reefstan.cover.bleaching.survey_errors import SurveyErrors
from reefstan.cover.grid import Grid

# Gaps, visits that miss a site, a late start, a site seen once, and a reef of one site.
YEARS = {
    ("A", "1"): [0, 1, 4, 5],
    ("A", "2"): [1, 2, 4, 6],
    ("A", "3"): [4],
    ("B", "1"): [0, 2, 5],
}
FRAME = pd.DataFrame(
    [
        (*site, 2000 + t, 0.3 + 0.1 * np.sin(3 * t + j))
        for j, site in enumerate(YEARS)
        for t in YEARS[site]
    ],
    columns=["reef", "site", "year", "cover"],
)
SURVEYS = rs.Surveys(FRAME)
GRID = Grid.from_surveys(SURVEYS)
ALL = np.ones(len(FRAME), bool)
SOME = ~np.isin(np.arange(len(FRAME)), [0, 6])


def covariance(sd, rho, kappa, kept=ALL):
    """Of the kept surveys: r = (I - carry)^-1 innovations."""
    rows = list(FRAME.assign(sd=np.resize(sd, 4)[GRID.survey_site])[kept].itertuples())
    carry, scale = np.zeros((len(rows), len(rows))), np.zeros(len(rows))
    for n, row in enumerate(rows):
        follows = n > 0 and (rows[n - 1].reef, rows[n - 1].site) == (row.reef, row.site)
        gap = row.year - rows[n - 1].year if follows else np.inf
        carry[n, n - 1] = rho**gap
        scale[n] = row.sd * np.sqrt((1 - rho ** (2 * gap)) / (1 - rho**2))
    together = np.array([[(a.reef, a.year) == (b.reef, b.year) for a in rows] for b in rows])
    innovations = np.outer(scale, scale) * (kappa * together + (1 - kappa) * np.eye(len(rows)))
    undo = np.linalg.inv(np.eye(len(rows)) - carry)
    return undo @ innovations @ undo.T


def given_the_rest(matrix, r, i):
    rest = np.arange(len(r)) != i
    slope = np.linalg.solve(matrix[np.ix_(rest, rest)], matrix[rest, i])
    return slope @ r[rest], np.sqrt(matrix[i, i] - slope @ matrix[rest, i])


def fitted_at(options, data, values):
    still = engines.Sampling(chains=1, warmup=1, draws=4, max_depth=1)
    drawn = engines.sample(options.program, data, still, inits=[values], progress=False)
    return {name: x.to_numpy()[0, -1] for name, x in drawn["posterior"].items()}


@pytest.mark.parametrize(
    "variant",
    [
        *({"pooling": pooling} for pooling in POOLINGS),
        {"pooling": "complete", "initial_cover": "site"},
        {"pooling": "none", "observation_sd": "site", "weights": SOME},
    ],
    ids=lambda variant: "-".join(map(str, [variant["pooling"], *variant][::2])),
)
def test_stan_has_the_density_of_a_dense_normal(engine, variant):
    options = BleachingOptions(errors="correlated", priors={"rho": (3, 2)}, **variant)
    data, kept = stan_data(GRID, options), variant.get("weights", ALL)
    values = fitted_at(options, data, initial_values(GRID, options, np.random.default_rng(0)))
    r, gaps = (GRID.survey_cover - values["fitted"])[kept], []
    rate = values.get("site_rate", values.get("population_rate"))
    paths = ode.adaptive_trajectories(np.broadcast_to(rate, (4, 4)), values["initial_cover"], 6)
    assert values["fitted"] == pytest.approx(paths[GRID.survey_site, GRID.survey_age], abs=1e-3)
    for rho, kappa in [(0.2, 0.9), (0.8, 0.1), (0.5, 0.5)]:
        here = values | {"rho": [rho], "kappa": [kappa]}
        matrix = covariance(values["observation_sd"], rho, kappa, kept)
        expected = stats.multivariate_normal.logpdf(r, cov=matrix)
        # The priors, with the Jacobians of the logit.
        expected += stats.beta.logpdf(rho, 4, 3) + stats.beta.logpdf(kappa, 3, 3)
        gaps.append(engines.log_density(options.program, data, here, engine=engine)[0] - expected)
    assert np.ptp(gaps) < 1e-6


def test_without_correlation_it_is_the_thesis_model():
    options = BleachingOptions(pooling="partial_noncentered", errors="correlated")
    data, gaps = stan_data(GRID, options), []
    for seed in range(3):
        values = initial_values(GRID, options, np.random.default_rng(seed))
        near_zero = values | {"rho": [1e-12], "kappa": [1e-12]}
        none = values | {"rho": [], "kappa": []}
        gaps.append(
            engines.log_density(options.program, data, near_zero)[0]
            - engines.log_density(options.program, data | {"correlated": 0}, none)[0]
        )
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("kept", [ALL, SOME, (FRAME["reef"] == "A").to_numpy()])
def test_each_survey_given_the_others(kept):
    sd, rho, kappa = np.array([0.05, 0.08, 0.03, 0.1]), 0.7, 0.6
    errors = SurveyErrors(GRID, kept, sd[None], np.c_[[rho]], np.c_[[kappa]])
    fitted = np.linspace(0.2, 0.4, len(FRAME))
    found, r = errors.density(fitted[None]), GRID.survey_cover - fitted
    whole = stats.multivariate_normal.logpdf(r[kept], cov=covariance(sd, rho, kappa, kept))
    together, each = errors.log_likelihood(fitted[None])
    assert (found.log_density[0], together[0]) == pytest.approx((whole, whole))
    for i in range(len(r)):
        seen = kept | (np.arange(len(r)) == i)
        mean, spread = given_the_rest(covariance(sd, rho, kappa, seen), r[seen], seen[:i].sum())
        assert (found.mean[0, i] - fitted[i], found.sd[0, i]) == pytest.approx((mean, spread))
        assert each[0, i] == pytest.approx(stats.norm.logpdf(r[i], mean, spread))


def yearly_covariance(years, sites, rho, kappa):
    lag = np.abs(np.subtract.outer(range(years), range(years)))
    return np.kron(rho**lag, kappa + (1 - kappa) * np.eye(sites))


def many(*values, draws=40_000):
    return [np.full((draws, 1), value) for value in values]


def test_simulated_departures_carry_over_and_are_shared():
    true, noise = departures.simulate(np.random.default_rng(0), 4, 2, *many(0.6, 0.3))
    found = np.cov((true + noise).reshape(len(true), -1).T)
    assert found == pytest.approx(yearly_covariance(4, 2, 0.6, 0.3), abs=0.025)


def test_departures_given_surveys_match_the_dense_conditional():
    rho, kappa, on_a = 0.6, 0.3, (FRAME["reef"] == "A").to_numpy()
    site, year, x = GRID.survey_site[on_a], GRID.survey_year[on_a], np.cos(np.arange(on_a.sum()))
    rng, seen = np.random.default_rng(0), np.tile(x, (40_000, 1))
    drawn = departures.simulate_given(rng, seen, site, year, np.arange(9), 4, *many(rho, kappa))
    surveys, cell = yearly_covariance(9, 4, rho, kappa), 4 * year + site
    true = surveys - (1 - kappa) * (1 - rho) / (1 + rho) * np.eye(36)
    slope = np.linalg.solve(surveys[np.ix_(cell, cell)], true[cell]).T
    drawn = drawn.reshape(len(drawn), -1)
    assert drawn.mean(axis=0) == pytest.approx(slope @ x, abs=0.02)
    assert np.cov(drawn.T) == pytest.approx(true - slope @ true[cell], abs=0.03)


@pytest.fixture(scope="module")
def truth():
    return rs.simulate(reefs=4, years=(2001, 2020), rho=0.7, kappa=0.5, missing=0.1, seed=1)


@pytest.fixture(scope="module")
def fit(truth):
    run = {"chains": 2, "warmup": 150, "draws": 250, "target_accept": 0.8, "max_depth": 7}
    return rs.fit(truth.surveys, errors="correlated", progress=False, warn=False, **run)


def test_the_truth_is_recovered(fit, truth):
    table = fit.summary(width=0.99).set_index("parameter")
    for name, true, most_sd in [
        ("rho", 0.7, 0.1),
        ("kappa", 0.5, 0.1),
        ("observation_sd", 0.04, 0.005),
    ]:
        assert table["lower"][name] < true < table["upper"][name]
        assert table["sd"][name] < most_sd
    rates, true = fit.rates("site"), truth.truth[list(rs.RATES)].to_numpy().ravel()
    assert ((rates["lower"] < true) & (true < rates["upper"])).mean() > 0.75
    paths = fit.trajectories().merge(truth.surveys.table)
    assert 0.84 < paths["true_cover"].between(paths["lower"], paths["upper"]).mean() < 0.96


def test_replicates_are_correlated_as_the_surveys_are(fit):
    grid = fit.grid
    fitted = fit.trajectory_draws(grid.years)[:, grid.survey_year, grid.survey_site]
    r = np.concatenate(fit.idata["posterior_predictive"]["cover"].to_numpy()) - fitted
    next_year = np.flatnonzero((np.diff(grid.survey_year) == 1) & (np.diff(grid.survey_site) == 0))
    found = np.corrcoef(r[:, next_year].ravel(), r[:, next_year + 1].ravel())[0, 1]
    assert found == pytest.approx(float(fit.idata["posterior"]["rho"].mean()), abs=0.03)


def test_forecasts_start_from_the_last_departure(fit, tmp_path):
    last = fit.grid.matrix(fit.grid.survey_cover)[-1]
    seen, rho = ~np.isnan(last), np.concatenate(fit.idata["posterior"]["rho"].to_numpy())[:, None]
    smooth = fit.trajectory_draws(np.array([2020, 2021]))
    expected = (smooth[:, 1] + rho * (last - smooth[:, 0])).mean(axis=0)
    forecast = fit.forecast(2021).draws
    assert forecast.mean(axis=0)[seen] == pytest.approx(expected[seen], abs=0.008)
    assert np.abs(expected - smooth[:, 1].mean(axis=0))[seen].max() > 0.03
    assert forecast.std(axis=0)[seen] == pytest.approx(0.04, abs=0.008)
    again = rs.load(fit.save(tmp_path / "fit.nc")).forecast([2021, 2023]).draws
    assert again[:, ::2] == pytest.approx(forecast)


def test_imputed_surveys_lean_on_their_neighbours(fit):
    assert fit.impute().draws.std(axis=0).mean() < 0.036  # the long-run SD is 0.056


def test_a_new_site_shares_its_reefs_departures(fit):
    on_reef, elsewhere = (
        fit.predict_new(range(2001, 2021), reef=reef, initial_cover=0.3).draws.mean(axis=0)
        for reef in (fit.grid.reefs[0], None)
    )
    seen = fit.surveys.select(reefs=fit.grid.reefs[0]).frame.groupby("year")["cover"].mean()
    assert np.corrcoef(np.diff(on_reef)[8:], np.diff(seen)[8:])[0, 1] > 0.6
    assert np.abs(np.diff(elsewhere)[8:]).max() < 0.012


def fit_of_bare_reefs(**options):
    rng = np.random.default_rng(0)
    rows = [(j // 4, j, 2000 + t, rng.uniform(0, 0.04)) for j in range(40) for t in range(3)]
    surveys = rs.Surveys(pd.DataFrame(rows, columns=FRAME.columns), simulated=True)
    run = {"chains": 1, "warmup": 150, "draws": 100, "progress": False, "warn": False}
    options |= {"errors": "correlated", "pooling": "complete", "initial_cover": "site"}
    return rs.fit(surveys, **options, **run)


@pytest.mark.filterwarnings("error::reefstan.ReefstanWarning")
@pytest.mark.parametrize(
    "options", [{}, {"dynamics": "logistic"}, {"priors": {"initial_cover": (1, 9)}}], ids=str
)
def test_at_low_cover_the_trajectories_stay_by_the_surveys(options):
    assert fit_of_bare_reefs(**options).initial_cover_draws().mean() == pytest.approx(
        0.02, abs=0.01
    )


def test_a_prior_that_lifts_the_trajectories_is_warned_of():
    with pytest.warns(rs.ReefstanWarning, match=r"surveys only 2\.\d%.*'initial_cover': \(1, 9\)"):
        assert fit_of_bare_reefs(priors=rs.Priors()).initial_cover_draws().mean() > 0.15


@pytest.mark.parametrize(
    ("priors", "shapes"),
    [
        ("student_t", (1, 1)),
        ({"base": "small_normal", "rho": (3, 2)}, (1, 1)),
        ({"initial_cover": (2, 2)}, (2, 2)),
        (rs.Priors(initial_cover=(2, 5)), (2, 5)),
        ({"base": rs.Priors(initial_cover=(2, 5))}, (2, 5)),
    ],
)
def test_initial_cover_is_flat_unless_its_prior_is_stated(priors, shapes):
    assert BleachingOptions(errors="correlated", priors=priors).priors.initial_cover == shapes


def test_a_fit_names_its_set_of_priors(fit):
    assert "student_t priors" in fit.specification
    assert "default priors" in fit_of_bare_reefs(dynamics="logistic").specification


def test_loo_agrees_with_exact_refits():
    surveys = rs.simulate(reefs=1, years=(2001, 2010), rho=0.7, kappa=0.5, seed=2).surveys
    run = {"chains": 1, "warmup": 150, "draws": 800, "progress": False, "warn": False}
    fit = rs.fit(surveys, pooling="complete", initial_cover="site", errors="correlated", **run)
    for row in (4, 15):
        # A refit that never saw the row, scored by dense algebra.
        less = rs.Surveys(surveys.frame.drop(index=row), simulated=True)
        refit = rs.fit(less, pooling="complete", initial_cover="site", errors="correlated", **run)
        r = surveys.frame["cover"].to_numpy() - refit.trajectory_draws(refit.grid.years).mT.reshape(
            800, -1
        )
        sd, rho, kappa = (
            refit.idata["posterior"][n].to_numpy()[0] for n in ("observation_sd", "rho", "kappa")
        )
        by_site = np.arange(30).reshape(10, 3).T.ravel()
        densities = []
        for at in range(800):
            matrix = yearly_covariance(10, 3, rho[at], kappa[at])[np.ix_(by_site, by_site)]
            mean, spread = given_the_rest(matrix * sd[at] ** 2 / (1 - rho[at] ** 2), r[at], row)
            densities.append(np.exp(-0.5 * ((r[at, row] - mean) / spread) ** 2) / spread)
        exact = np.log(np.mean(densities) / np.sqrt(2 * np.pi))
        assert fit.loo().pointwise["elpd"][row] == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("options", [{"forgetting": 0.9}, {"weights": np.where(SOME, 1, 0.5)}])
def test_weights_are_refused_with_the_reason(options):
    with pytest.raises(rs.DataError, match="tie each survey to its neighbours.*independent"):
        rs.fit(SURVEYS, errors="correlated", **options)


def test_only_complete_pooling_shares_a_start():
    with pytest.raises(rs.DataError, match='Only pooling="complete"'):
        rs.fit(SURVEYS, initial_cover="shared")


def test_independent_errors_are_warned_off_long_or_crashing_records(brief_fit, truth):
    crashed = FRAME.assign(cover=FRAME["cover"].where(FRAME["year"] < 2005, 0.02))
    for surveys, cause in [
        (truth.surveys, "up to 20 years"),
        (rs.Surveys(crashed), "2 of these 2"),
    ]:
        with pytest.warns(rs.ReefstanWarning, match=f'{cause}.*errors="correlated"'):
            brief_fit(surveys, pooling="complete", refine_solver=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error", rs.ReefstanWarning)
        brief_fit(rs.example_surveys(), pooling="complete", refine_solver=False)
        brief_fit(truth.surveys, pooling="complete", errors="correlated", refine_solver=False)
