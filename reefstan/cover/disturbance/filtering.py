"""The filter of disturbance.stan in NumPy, for all draws at once.

Stan samples only the parameters. The levels and disturbances that it integrates out are
recovered here, so saved fits stay small. Arrays of the three cases (quiet, only mild, severe)
are cases x draws x reefs or sites.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.priors import CONCENTRATION
from reefstan.cover.disturbance.record import Record
from reefstan.cover.grid import reef_means, reef_sums

QUIET, MILD, SEVERE = range(3)


@dataclass
class State:
    """What is known of each reef after its latest visit."""

    year: np.ndarray  # of that visit, counted from the record's first; by reef
    level: np.ndarray  # draws x sites
    variance: np.ndarray  # draws x sites
    push: np.ndarray  # draws x sites: what momentum adds to the next year's level
    just_hit: np.ndarray  # draws x reefs: the probability that the year was disturbed
    correlation: np.ndarray  # draws x reefs: between the levels of two sites


@dataclass(frozen=True)
class Visits:
    """What the filter learnt from one year's visits to reefs that it had seen before."""

    year: int
    reefs: np.ndarray
    sites: np.ndarray  # all those of `reefs`, surveyed or not
    of_site: np.ndarray  # each site's position in `reefs`
    seen: np.ndarray  # draws x sites: surveyed levels, beyond the ends where censored
    gap: np.ndarray  # by reef
    log_density: np.ndarray  # draws x reefs, of the levels given all earlier surveys
    log_probability: np.ndarray  # cases x draws x reefs
    # Cases x draws x sites, given the visit's other sites: the survey minus its expected level,
    # and the variance of that difference.
    lone_surprise: np.ndarray
    lone_variance: np.ndarray


@dataclass(frozen=True)
class _Carry:
    """What momentum does over each reef's gap, as draws x reefs."""

    pushed: np.ndarray  # the level gained for each unit of push at the start
    kept: np.ndarray  # the push left at the end, likewise
    learnt: np.ndarray  # the push at the end for each unit that the gap's steps moved the level
    widening: np.ndarray  # of the variance of the steps


def initial_state(record: Record, p: Parameters) -> State:
    """Each reef at its first visit."""
    level, first = np.tile(record.start(), (len(p), 1)), record.visited.argmax(axis=0)
    variance, just_hit = p.survey_sd(level) ** 2, -np.expm1(-p.rate)
    return State(first, level, variance, 0 * level, just_hit, 0 * just_hit)


def surveyed_levels(
    record: Record, p: Parameters, years: np.ndarray, sites: np.ndarray
) -> np.ndarray:
    """Draws x years x sites: beyond the ends where censored, and NaN where not surveyed."""
    cells = np.ix_(years, sites)
    seen, censored = np.tile(record.level[cells], (len(p), 1, 1)), record.censored[cells]
    number = record.censored.cumsum().reshape(record.cover.shape)[cells][censored] - 1
    seen[:, censored] += (2 * record.cover[cells][censored] - 1) * p.overshoot[:, number]
    return seen


def run_filter(record: Record, p: Parameters, state: State) -> Iterator[Visits]:
    """Carry `state` through the record in place, pausing after each year with repeat visits."""
    gap_rate, first_year_rate = np.zeros((2, *p.rate.shape))
    for year, visited in enumerate(record.visited):
        rate = p.rate_in(record, year)
        gap_rate += rate * (year > state.year)
        first_year_rate = np.where(year == state.year + 1, rate, first_year_rate)
        reefs = np.flatnonzero(visited & (year > state.year))
        if not len(reefs):
            continue
        rates = gap_rate[:, reefs], first_year_rate[:, reefs]
        yield _visit(record, p, state, year, reefs, *rates)
        gap_rate[:, reefs] = 0


def _visit(
    record: Record,
    p: Parameters,
    state: State,
    year: int,
    reefs: np.ndarray,
    rate: np.ndarray,
    first_year_rate: np.ndarray,
) -> Visits:
    sites = np.flatnonzero(np.isin(record.reef, reefs))
    of_site = np.searchsorted(reefs, record.reef[sites])
    seen = np.nan_to_num(surveyed_levels(record, p, np.array([year]), sites)[:, 0])
    gap = year - state.year[reefs]
    is_new = record.is_new[year, sites]
    scored = record.surveyed[year, sites] & ~is_new

    log_prior, survival, square = _cases(p, gap, rate, first_year_rate, state.just_hit[:, reefs])
    carry = _momentum(p, gap)
    mean, own, shared = _predict(p, state, reefs, sites, of_site, gap, carry, survival, square)
    log_likelihood, residual, variance, in_common, lone = _update(
        seen - mean, own, shared, p.survey_sd(mean) ** 2, scored, of_site
    )
    log_density = np.logaddexp.reduce(log_prior + log_likelihood, axis=0)
    log_probability = log_prior + log_likelihood - log_density
    probability = np.exp(log_probability)
    weight = probability[..., of_site]
    merged = (weight * residual).sum(axis=0)
    spread = (weight * (variance + (residual - merged) ** 2)).sum(axis=0)

    state.year[reefs] = year
    state.level[:, sites] = seen - np.where(is_new, 0, merged)
    state.variance[:, sites] = np.where(is_new, p.survey_sd(seen) ** 2, spread)
    steps = weight[QUIET] * (seen - mean - residual)[QUIET]
    push = carry.kept[:, of_site] * state.push[:, sites] + carry.learnt[:, of_site] * steps
    state.push[:, sites] = np.where(is_new, 0, push)
    together = (probability * (in_common + reef_means(residual - merged, of_site) ** 2)).sum(axis=0)
    state.correlation[:, reefs] = np.minimum(together / reef_means(spread, of_site), 1)
    runs_on = -np.expm1(-p.aftermath * rate / gap) * (gap > 1)
    state.just_hit[:, reefs] = (1 - probability[QUIET]) * (1 + runs_on) / gap
    return Visits(year, reefs, sites, of_site, seen, gap, log_density, log_probability, *lone)


def _cases(
    p: Parameters,
    gap: np.ndarray,
    rate: np.ndarray,
    first_year_rate: np.ndarray,
    just_hit: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log probability of each case, and the mean and mean square of its survival."""
    log_quiet = np.log1p(just_hit * np.expm1((1 - p.aftermath) * first_year_rate)) - rate
    knock_on = np.maximum(p.aftermath - 1, 0) * 2 * (gap - 1) * rate / gap**2
    only_mild, survival, square = case_survival(p, knock_on - log_quiet)
    log_hit = np.log(-np.expm1(log_quiet))
    log_prior = np.stack([log_quiet, log_hit + np.log(only_mild), log_hit + np.log1p(-only_mild)])
    return log_prior, survival, square


def case_survival(p: Parameters, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a Poisson number of disturbances: the chance that all were mild, given that there were
    any, and each case's mean and mean square survival."""

    def given_any(x: np.ndarray) -> np.ndarray:
        return np.asarray(np.expm1(expected * x) / np.expm1(expected))

    def moments(mean: np.ndarray) -> np.ndarray:
        return np.stack([mean, mean**2 + mean * (1 - mean) / (1 + CONCENTRATION)])[:, None]

    of_mild = (1 - p.severe_share) * moments(p.mild_survival)
    of_all = of_mild + p.severe_share * moments(p.severe_survival)
    only_mild = given_any(1 - p.severe_share)
    mild = given_any(of_mild)
    severe = (given_any(of_all) - mild) / (1 - only_mild)
    survival, square = np.concatenate([np.ones_like(mild), mild / only_mild, severe], axis=1)
    return only_mild, survival, square


def _momentum(p: Parameters, gap: np.ndarray) -> _Carry:
    fading = p.momentum_memory ** np.arange(gap.max())
    pushed = fading.cumsum(axis=1)
    # How far one step has moved the level after 0, 1, ... further years.
    reach = 1 + p.momentum * (pushed - fading)
    variance, at = (reach**2).cumsum(axis=1), gap - 1
    learnt = p.momentum * (fading * reach).cumsum(axis=1) / variance
    return _Carry(pushed[:, at], p.momentum_memory**gap, learnt[:, at], variance[:, at] / gap)


def _predict(
    p: Parameters,
    state: State,
    reefs: np.ndarray,
    sites: np.ndarray,
    of_site: np.ndarray,
    gap: np.ndarray,
    carry: _Carry,
    survival: np.ndarray,
    square: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each case, the sites' mean levels, their own variances and the one they share."""
    growth = p.growth[:, reefs]
    memory = np.exp(-growth * gap / 2)
    noise_years = carry.widening * np.expm1(-2 * growth * gap) / np.expm1(-2 * growth)
    regrowth = (p.capacity[:, reefs] * (1 - memory))[:, of_site]
    exposed = memory[:, of_site] * (regrowth + memory[:, of_site] * state.level[:, sites])
    exposed_square = reef_means(exposed, of_site) ** 2
    shared = p.reef_noise[:, reefs] ** 2 * noise_years + (square - survival**2) * exposed_square
    added = p.site_noise**2 * noise_years + p.patchiness**2 * (survival - square) * exposed_square
    own = (memory**4 * square)[..., of_site] * state.variance[:, sites] + added[..., of_site]
    pushed = carry.pushed[:, of_site] * state.push[:, sites]
    return regrowth + pushed + survival[..., of_site] * exposed, own, shared


def _update(
    surprise: np.ndarray,
    own: np.ndarray,
    shared: np.ndarray,
    survey_variance: np.ndarray,
    scored: np.ndarray,
    of_site: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """A Kalman update of each case, with the covariance inverted by Sherman-Morrison.

    Returns the log density by reef, the survey minus the updated level, the updated variance,
    the part of it that a reef's sites have in common, and each site's surprise and its variance
    given the other sites.
    """
    total = own + survey_variance
    precision = scored / total
    evidence = reef_sums(precision * surprise, of_site)
    sharpening = 1 + shared * reef_sums(precision, of_site)
    shift_variance = shared / sharpening
    shift = shift_variance * evidence
    misfit = reef_sums(precision * surprise**2 + scored * np.log(2 * np.pi * total), of_site)
    log_density = -0.5 * (misfit - shift * evidence + np.log(sharpening))

    unlearnt = 1 - own * precision
    in_common = reef_means(unlearnt, of_site) ** 2 * shift_variance
    left, shift_variance = surprise - shift[..., of_site], shift_variance[..., of_site]
    lone_variance = total / (1 - precision * shift_variance)
    variance = unlearnt * (own + unlearnt * shift_variance)
    lone = lone_variance * left / total, lone_variance
    return log_density, unlearnt * left, variance, in_common, lone
