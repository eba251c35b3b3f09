"""The Stan program and the NumPy filter, against dense matrices and explicit sums."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import matrix_power
from scipy import stats
from scipy.special import expit, logit, logsumexp, softmax

from reefstan import Surveys
from reefstan.cover.disturbance import DEFAULT_PRIORS, history
from reefstan.cover.disturbance.covariates import Covariates
from reefstan.cover.disturbance.filtering import initial_state, run_filter
from reefstan.cover.disturbance.fitting import PROGRAM
from reefstan.cover.disturbance.parameters import Parameters, natural_scale
from reefstan.cover.disturbance.record import make_record, stan_data
from reefstan.cover.grid import Grid
from reefstan.engines import log_density

_ = np.nan
# Gaps, a late site, a skipped site, a single site, a single visit, zeros and a one.
COVER = {
    ("A", "1"): [_, 0.30, _, _, 0.05, 0.00, _],
    ("B", "1"): [0.20, 0.24, 0.10, _, 0.15, 0.2, 0.22],
    ("B", "2"): [0.00, 0.02, 0.00, _, _, 0.04, 0.05],
    ("B", "3"): [_, _, 0.12, _, 0.2, 0.21, _],
    ("C", "1"): [_, _, _, 0.4, _, _, _],
    ("D", "1"): [0.9, _, 1.00, 0.7, _, _, 0.5],
    ("D", "2"): [0.8, _, 0.85, 0.6, _, _, 0.6],
}
GRID = np.array(list(COVER.values())).T
SITES = [[0], [1, 2, 3], [4], [5, 6]]
REGION = [1, 0, 0, 1]
CENSORED = [(2, 2), (2, 5), (5, 0)]
PRIOR_OF = {name: name for name in DEFAULT_PRIORS if name not in ("log_noise", "tempo_effect")}
PRIOR_OF |= {f"log_{part}_noise": "log_noise" for part in ("reef", "site", "survey")}
PRIOR_OF |= dict.fromkeys(["tempo_on_rate", "tempo_on_noise"], "tempo_effect")


def level(cover):
    return logit((cover + 0.01) / 1.02) - logit(0.01 / 1.02)


@pytest.fixture(scope="module")
def record():
    rows = [(*key, 2000 + t, c) for key, row in COVER.items() for t, c in enumerate(row)]
    frame = pd.DataFrame(rows, columns=["reef", "site", "year", "cover"]).dropna()
    covariates = Covariates(["a", "b"], np.random.default_rng(0).normal(size=(7, 4, 2)))
    return make_record(Grid.from_surveys(Surveys(frame)), ["y", "x", "x", "y"], covariates)


def some_values(seed):
    rng = np.random.default_rng(seed)
    values = {name: rng.normal(*DEFAULT_PRIORS[prior]) for name, prior in PRIOR_OF.items()}
    shapes = {"covariate_effect": 2, "tempo_z": 4, "capacity_z": 4, "year_z": (7, 2)}
    shapes["drift_z"] = 7
    values |= {name: rng.normal(0, 0.7, shape) for name, shape in shapes.items()}
    return values | {"overshoot": rng.uniform(0.01, 0.3, 3), "log_aftermath": 2.5 - seed}


def cases(v, rates, just_hit):
    """Probability, mean survival and mean square survival: quiet, only mild, severe."""
    boost, gap, share = np.exp(v["log_aftermath"]), len(rates), expit(v["logit_severe_share"])
    quiet = (1 - just_hit) * np.exp(-rates.sum())
    quiet += just_hit * np.exp(-boost * rates[0] - rates[1:].sum())
    expected = -np.log(quiet) + max(boost - 1, 0) * 2 * rates.mean() * (gap - 1) / gap
    mild, severe = np.mgrid[:80, :80]
    chance = stats.poisson.pmf(mild, expected * (1 - share)) * stats.poisson.pmf(
        severe, expected * share
    )
    means = expit([v["logit_mild_survival"], v["logit_severe_survival"]])
    one = [stats.beta(15 * mean, 15 * (1 - mean)) for mean in means]
    found = [(quiet, 1, 1)]
    for case in ((mild > 0) & (severe == 0), severe > 0):
        moments = [one[0].moment(k) ** mild * one[1].moment(k) ** severe for k in (1, 2)]
        weight = (1 - quiet) * chance[case].sum() / (1 - chance[0, 0])
        found.append((weight, *(np.average(m[case], weights=chance[case]) for m in moments)))
    return found


def reef_terms(v, reef, covariates):
    """For each repeat visit: its year, the scored sites, their levels and the mixture."""
    sites, tempo = np.array(SITES[reef]), v["tempo_z"][reef]
    seen = level(GRID)
    for cell, beyond in zip(CENSORED, v["overshoot"], strict=True):
        seen[cell] += beyond if GRID[cell] else -beyond
    seen = seen[:, sites]
    growth = np.exp(v["log_growth"] + np.exp(v["log_tempo_sd"]) * tempo)
    capacity = level(
        expit(v["logit_capacity"] + np.exp(v["log_capacity_sd"]) * v["capacity_z"][reef])
    )
    base = np.exp(v["log_rate"] + v["tempo_on_rate"] * tempo)
    year_effect = np.exp(v["log_year_sd"]) * v["year_z"][:, REGION[reef]]
    drift = np.exp(v["log_drift_sd"]) * np.cumsum(v["drift_z"])
    year_effect += drift - drift.mean()
    rates = base * np.exp(year_effect + covariates[:, reef] @ v["covariate_effect"])
    eye, push = np.eye(len(sites)), 0

    def error(at):
        return np.exp(v["log_survey_noise"] + v["noise_slope"] * (3 - at)) ** 2

    # From one year's level and push to the next's, and from a step to both.
    onward, of_step = np.array([[1, 1], [0, expit(v["logit_momentum_memory"])]]), [1, v["momentum"]]
    step = np.exp(2 * (v["log_reef_noise"] + v["tempo_on_noise"] * tempo))
    step = step + np.exp(2 * v["log_site_noise"]) * eye
    visits = np.flatnonzero(~np.isnan(seen).all(axis=1))
    started = ~np.isnan(seen[visits[0]])
    mean = np.where(started, seen[visits[0]], np.nanmean(seen[visits[0]]))
    variance, just_hit = error(mean), 1 - np.exp(-base)
    for since, year in pairwise(visits):
        gap, y = year - since, seen[year]
        half, use, new = np.exp(-growth * gap / 2), started & ~np.isnan(y), ~started & ~np.isnan(y)
        middle, mixture, updated = capacity + half * (mean - capacity), [], []
        (_, pushed), (_, kept) = matrix_power(onward, gap)
        on_level, on_push = np.array([matrix_power(onward, k) @ of_step for k in range(gap)]).T
        quiet_mean = capacity + half * (middle - capacity) + pushed * push
        for weight, s, s2 in cases(v, rates[since + 1 : year + 1], just_hit):
            m = capacity + half * (s * middle - capacity) + pushed * push
            loss = (
                s2 - s**2 + np.exp(2 * v["log_patchiness"]) * (s - s2) * eye
            ) * middle.mean() ** 2
            cov = half**2 * (half**2 * s2 * np.diag(variance) + loss)
            cov += np.mean(on_level**2) * step * sum(np.exp(-2 * growth * k) for k in range(gap))
            total = (cov + np.diag(error(m)))[np.ix_(use, use)]
            gain = cov[:, use] @ np.linalg.inv(total)
            mixture.append((weight, m[use], total))
            updated.append((m + gain @ (y - m)[use], np.diag(cov - gain @ cov[use])))
        yield year, sites[use], y[use], mixture
        w = softmax([mixture_logpdf([case], y[use]) for case in mixture])
        means, variances = np.array(updated).transpose(1, 0, 2)
        learnt = on_push @ on_level / (on_level @ on_level)
        push = np.where(new, 0, kept * push + learnt * w[0] * (means[0] - quiet_mean))
        mean = np.where(new, y, w @ means)
        variance = np.where(new, error(y), w @ (variances + means**2) - (w @ means) ** 2)
        runs_on = 1 - np.exp(-np.exp(v["log_aftermath"]) * rates[since + 1 : year + 1].mean())
        started, just_hit = started | new, (1 - w[0]) * (1 + runs_on * (gap > 1)) / gap


def mixture_logpdf(mixture, y):
    terms = [np.log(w) + stats.multivariate_normal.logpdf(y, m, cov) for w, m, cov in mixture]
    return logsumexp(terms, axis=0)


def log_likelihood(v, record):
    visits = [visit for reef in range(4) for visit in reef_terms(v, reef, record.covariates)]
    return sum(mixture_logpdf(mixture, y) for _, _, y, mixture in visits)


def log_posterior(v, record):
    prior = sum(np.sum(stats.norm.logpdf(v[n], *DEFAULT_PRIORS[of])) for n, of in PRIOR_OF.items())
    prior += sum(stats.norm.logpdf(v[name]).sum() for name in v if name.endswith("_z"))
    return prior + np.log(v["overshoot"]).sum() + log_likelihood(v, record)


def as_parameters(v):
    return Parameters.from_draws(natural_scale({name: np.array([x]) for name, x in v.items()}))


def as_sampled(v):
    """The program's own parameters, and the log Jacobian of the model's in them."""
    v, tempo = dict(v), v["tempo_z"].mean()
    years = np.exp(v["log_year_sd"]) * v["year_z"].mean()
    v["mean_log_rate"] = v.pop("log_rate") + v["tempo_on_rate"] * tempo + years
    v["mean_log_reef_noise"] = v.pop("log_reef_noise") + v["tempo_on_noise"] * tempo
    wave = np.sin(np.pi * (np.arange(len(v["drift_z"])) + 0.5) / len(v["drift_z"]))
    scale = np.exp(DEFAULT_PRIORS["log_drift_sd"][0] - v["log_drift_sd"])
    to_z = np.eye(len(wave)) + (scale - 1) * np.outer(wave, wave) / (wave @ wave)
    v["drift_raw"] = np.linalg.solve(to_z, v.pop("drift_z"))
    return v, np.linalg.slogdet(to_z).logabsdet


def test_stan_log_density(record, engine):
    data, points = stan_data(record, DEFAULT_PRIORS), [some_values(seed) for seed in (1, 2, 3)]
    stan = [
        log_density(PROGRAM, data, raw, engine=engine)[0] - log_jacobian
        for raw, log_jacobian in map(as_sampled, points)
    ]
    expected = [log_posterior(v, record) for v in points]
    assert np.diff(stan) == pytest.approx(np.diff(expected), abs=1e-6)


@pytest.mark.parametrize("seed", [1, 3])
def test_numpy_filter(record, seed):
    p = as_parameters(some_values(seed))
    total = sum(v.log_density.sum() for v in run_filter(record, p, initial_state(record, p)))
    assert total == pytest.approx(log_likelihood(some_values(seed), record), abs=1e-8)


def test_each_survey_given_the_other_sites(record):
    v = some_values(2)
    found = history.survey_log_likelihood(record, as_parameters(v))[0]
    expected = np.full(GRID.shape, np.nan)
    terms = [visit for reef in range(4) for visit in reef_terms(v, reef, record.covariates)]
    for year, sites, y, mixture in terms:
        for at, site in enumerate(sites):
            cover = GRID[year, site]
            line = np.linspace(-25, 25, 50_001) + level(cover)
            points = np.where(np.arange(len(y)) == at, line[:, None], y)
            curve = np.exp(mixture_logpdf(mixture, points))
            curve /= np.trapezoid(curve, line)
            if cover in (0, 1):
                tail = slice(25_000, None) if cover else slice(25_001)
                expected[year, site] = np.trapezoid(curve[tail], line[tail])
            else:
                expected[year, site] = curve[25_000] * (level(cover + 1e-7) - level(cover)) / 1e-7
    np.testing.assert_allclose(found, np.log(expected), atol=1e-3)
