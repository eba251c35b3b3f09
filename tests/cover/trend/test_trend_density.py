"""trend.stan and its NumPy counterparts, against one dense normal distribution of all surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit, logsumexp
from scipy.stats import multivariate_normal, norm

from reefstan import engines
from reefstan.cover.grid import Grid
from reefstan.cover.trend import scale
from reefstan.cover.trend.design import Design
from reefstan.cover.trend.fitting import PROGRAM, stan_data
from reefstan.cover.trend.parameters import FIVE_SDS, Parameters, natural_scale
from reefstan.cover.trend.paths import posterior_levels
from reefstan.cover.trend.priors import DEFAULT_PRIORS as PRIORS
from reefstan.cover.trend.smoothing import left_out
from reefstan.surveys import Surveys

# Each reef's region, and the years of each of its sites. 2003 has no survey.
RAGGED = {
    "twin 1": ("N", ["0124", "0124", "14"]),
    "twin 2": ("N", ["14", "0124", "0124"]),
    "even 1": ("N", ["025", "025"]),
    "even 2": ("N", ["025", "025"]),
    "once": ("N", ["4"]),
    "random sites": ("S", ["1", "1", "2", "5"]),
}
DESIGNS = {
    "ragged": RAGGED,
    "one site a reef": {"a": ("N", ["0124"]), "b": ("N", ["125"])},
    "never revisited": {"a": ("N", ["0", "0", "2", "2"]), "b": ("S", ["0", "2"])},
    "one year": {"a": ("N", ["0"]), "b": ("S", ["0"])},
}


def make(reefs):
    rows = [
        (reef, site, 2000 + int(year))
        for reef, (_, sites) in reefs.items()
        for site, years in enumerate(sites)
        for year in years
    ]
    table = pd.DataFrame(rows, columns=["reef", "site", "year"])
    cover = np.random.default_rng(0).uniform(-0.05, 0.4, len(table)).clip(0)
    grid = Grid.from_surveys(Surveys(table.assign(cover=cover)))
    return Design.from_grid(grid, [reefs[reef][0] for reef in grid.reefs])


def point(design, seed):
    """Values of trend.stan's parameters, and what they mean."""
    rng, data = np.random.default_rng(seed), stan_data(design, PRIORS)
    regions = len(design.regions)
    several = int(regions > 1)
    values = {
        "sum_or_ratio": rng.normal(-1, 0.3, 5),
        "logit_persistence": rng.normal(1, 0.5),
        "log_spread": rng.normal(0, 0.3, regions - 1),
        "log_region_sd": rng.normal(-1, 0.3, several),
        "log_step_sd": rng.normal(-2, 0.3, 1 + several),
        "log_step_size": rng.normal(0, 1, (len(design.grid.years) - 1, 1 + several * regions)),
    }
    persistence = expit(values["logit_persistence"])
    log_sd, leader = np.empty(5), np.array(data["summed_with"]) - 1
    for first in set(leader):
        ratios = np.where(np.arange(5) == first, 0, values["sum_or_ratio"])[leader == first]
        log_sd[leader == first] = values["sum_or_ratio"][first] + ratios - logsumexp(2 * ratios) / 2
    log_sd -= np.log(1 - persistence**2) / 2 * np.array(data["as_yearly_step"])
    return values | {"log_sd": log_sd, "persistence": persistence}


def parameters(design, values, draws=1):
    raw = {name: np.repeat(np.asarray(v)[None, None], draws, 1) for name, v in values.items()}
    drawn = {name: chains[0] for name, chains in natural_scale(raw, design).items()}
    return Parameters.from_draws(drawn, design, PRIORS)


def dense(design, p, year, site):
    """The covariance of the true levels of these cells, and each one's variance of noise."""
    reef = design.grid.site_reef[site]
    region = design.reef_region[reef]
    spread = p.spread[0, region]
    fading = p.persistence[0] ** np.abs(year[:, None] - year)
    after = year[:, None] > np.arange(p.step_size.shape[1])
    shared = after * p.step_sd[0] * p.step_size[0]
    own = after * p.region_step_sd[0] * p.region_step_size[0].T[region]
    local = (reef[:, None] == reef) * (p.reef_sd**2 + p.reef_departure_sd**2 * fading)
    local += (site[:, None] == site) * (p.site_sd**2 + p.site_departure_sd**2 * fading)
    covariance = PRIORS["start"][1] ** 2 + shared @ shared.T + np.outer(spread, spread) * local
    covariance += (region[:, None] == region) * (p.region_sd**2 + own @ own.T)
    return covariance, spread**2 * (p.noise_sd**2 + scale.LEAST_NOISE**2)


def surveys_of(design, p):
    """The surveys' levels about the prior mean, and their covariance."""
    grid = design.grid
    covariance, noise = dense(design, p, grid.survey_year, grid.survey_site)
    return scale.level_of(grid.survey_cover) - PRIORS["start"][0], covariance + np.diag(noise)


@pytest.mark.parametrize("name", DESIGNS)
def test_stan_gives_the_dense_normal_density(name, engine):
    design, gaps = make(DESIGNS[name]), []
    for seed in range(3):
        values = point(design, seed)
        levels, covariance = surveys_of(design, parameters(design, values))
        expected = multivariate_normal(cov=covariance).logpdf(levels)
        named = values | {f"log_{sd}": v for sd, v in zip(FIVE_SDS, values["log_sd"], strict=True)}
        expected += sum(norm.logpdf(named[k], *PRIORS[k]).sum() for k in PRIORS if k != "start")
        given = {k: v for k, v in values.items() if k not in ("log_sd", "persistence")}
        found, _ = engines.log_density(PROGRAM, stan_data(design, PRIORS), given, engine=engine)
        gaps.append(found - expected)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("name", DESIGNS)
def test_each_survey_given_the_others_is_the_dense_conditional(name):
    design = make(DESIGNS[name])
    p = parameters(design, point(design, 1))
    levels, covariance = surveys_of(design, p)
    mean, sd = left_out(design, p, design.grid.matrix(levels)[None])
    for at in range(len(levels)):
        rest = np.arange(len(levels)) != at
        slope = np.linalg.solve(covariance[rest][:, rest], covariance[rest, at])
        assert mean[0, at] == pytest.approx(slope @ levels[rest])
        assert sd[0, at] ** 2 == pytest.approx(covariance[at, at] - slope @ covariance[rest, at])


def test_joint_draws_have_the_dense_posterior_mean_and_covariance():
    design, draws = make(RAGGED), 6000
    grid, values = design.grid, point(design, 2)
    p = parameters(design, values)
    year, site = np.indices((len(grid.years), len(grid.sites))).reshape(2, -1)
    prior, _ = dense(design, p, year, site)
    levels, covariance = surveys_of(design, p)
    shared = prior[:, grid.survey_year * len(grid.sites) + grid.survey_site]
    mean = PRIORS["start"][0] + shared @ np.linalg.solve(covariance, levels)
    posterior = prior - shared @ np.linalg.solve(covariance, shared.T)
    drawn = posterior_levels(design, parameters(design, values, draws), PRIORS, 6, [1])
    white = np.linalg.solve(np.linalg.cholesky(posterior), (drawn.reshape(draws, -1) - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(draws)
    assert np.abs(np.cov(white) - np.eye(len(mean))).max() < 6 / np.sqrt(draws)


def test_more_years_change_no_earlier_draw():
    design = make(RAGGED)
    p = parameters(design, point(design, 2), 5)
    short, long = (posterior_levels(design, p, PRIORS, years, [1]) for years in (8, 20))
    np.testing.assert_allclose(long[:, :8], short)


def test_the_density_of_cover_integrates_to_one():
    def density(cover):
        return np.exp(norm.logpdf(scale.level_of(cover), 3, 0.5) + scale.log_slope(cover))

    assert quad(density, 0, 1)[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(("level", "sd"), [(0.7, 0.4), (3.0, 0.8), (7.0, 0.3)])
def test_true_cover_is_the_mean_of_surveys(level, sd):
    mean = quad(lambda x: scale.cover_of(x) * norm.pdf(x, level, sd), -5, 15, points=[0, level])[0]
    assert scale.expected_cover(np.array(level), np.array(sd)) == pytest.approx(mean, rel=0.01)
