"""Joint draws of the past, given all of a reef's surveys.

First come the years with a loss, from what the filter learnt of each gap. Given those, a reef's
levels are normal: a path that its sites share, plus each site's own. They are drawn by
simulating the reef freely, and correcting the simulation by how far it misses the surveys.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.cover.disturbance.filtering import (
    MILD,
    SEVERE,
    Visits,
    case_survival,
    initial_state,
    run_filter,
    surveyed_levels,
)
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.record import Record

# Of a site's level at its reef's first visit: wide enough to leave it to the surveys.
_START_VARIANCE = 4.0


@dataclass(frozen=True)
class _Steps:
    """Each year, level = carried x the year before's + gain + noise. Arrays are draws x years."""

    carried: np.ndarray
    gain: np.ndarray  # draws x years x sites
    shared_variance: np.ndarray
    own_variance: np.ndarray


def past_levels(
    record: Record, p: Parameters, last_level: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each reef: its years (from 0) from first visit to last, its sites, and their levels.

    Levels are draws x years x sites. They end at `last_level`, where the forecasts begin.
    """
    cases, start = _loss_years(record, p, rng), record.start()
    for reef, visited in enumerate(record.visited.T):
        visits, sites = np.flatnonzero(visited), np.flatnonzero(record.reef == reef)
        years = np.arange(visits[0], visits[-1] + 1)
        steps = _steps(record, p, reef, years, cases[:, years, reef], start[sites])
        seen = surveyed_levels(record, p, years, sites)
        seen[:, -1] = last_level[:, sites]
        error_variance = p.survey_noise**2 * (years < years[-1])
        yield years, sites, _conditioned(steps, seen, error_variance, rng)


def _loss_years(record: Record, p: Parameters, rng: np.random.Generator) -> np.ndarray:
    """Draws x years x reefs: each year's case."""
    cases = np.zeros((len(p), *record.visited.shape), dtype=np.int8)
    rates = np.stack([p.rate_in(record, year) for year in range(len(record.years))], axis=1)
    for visits in run_filter(record, p, initial_state(record, p)):
        span = slice(visits.year - visits.gap.max() + 1, visits.year + 1)
        hit_before = cases[:, visits.year - visits.gap, visits.reefs] > 0
        drawn = _within_gap(visits, rates[:, span, visits.reefs], hit_before, p.aftermath, rng)
        cases[:, span, visits.reefs] += drawn
    return cases


def _within_gap(
    visits: Visits,
    rate: np.ndarray,
    hit_before: np.ndarray,
    aftermath: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw each gap's case, and then years that agree with it. `rate` is draws x years x reefs."""
    quiet, mild, _ = np.exp(visits.log_probability)
    chance = rng.random(quiet.shape)
    disturbed, severe = chance > quiet, chance > quiet + mild
    years_left = np.arange(rate.shape[1], 0, -1)
    rate = rate * (years_left[:, None] <= visits.gap)
    later = rate.sum(axis=1, keepdims=True) - rate.cumsum(axis=1)
    hits, waiting = np.zeros(rate.shape, dtype=bool), disturbed
    for at, left in enumerate(years_left):
        now = rate[:, at] * aftermath**hit_before
        # Until the first loss has come, it is known that one will.
        some_time = np.where(waiting, -np.expm1(-now - later[:, at] * (left > 1)), 1)
        hits[:, at] = disturbed & (rng.random(now.shape) * some_time < -np.expm1(-now))
        waiting = waiting & ~hits[:, at]
        hit_before = np.where(left <= visits.gap, hits[:, at], hit_before)
    lots = hits * rng.random(hits.shape)
    worst = severe[:, None] & (lots == lots.max(axis=1, keepdims=True))
    return (hits * np.where(worst, SEVERE, MILD)).astype(np.int8)


def _steps(
    record: Record,
    p: Parameters,
    reef: int,
    years: np.ndarray,
    cases: np.ndarray,
    start: np.ndarray,
) -> _Steps:
    """The yearly model given `cases`, with each loss as a normal of its mean and variance."""
    rate = np.column_stack([p.rate_in(record, year, [reef]) for year in years])
    rate[:, 1:] *= p.aftermath ** (cases[:, :-1] > 0)
    survival, square = (np.choose(cases, moment) for moment in case_survival(p, rate)[1:])
    half, capacity = np.exp(-p.growth[:, [reef]] / 2), p.capacity[:, [reef]]
    # The size of a loss goes with the level, for which the survey before it stands.
    levels = pd.DataFrame(record.level[years][:, record.reef == reef])
    before = levels.ffill().mean(axis=1).shift(fill_value=0).to_numpy()
    at_stake = (half * (capacity + half * (before - capacity))) ** 2
    gain = np.repeat((capacity * (1 - half) * (1 + half * survival))[..., None], len(start), axis=2)
    shared = p.reef_noise[:, [reef]] ** 2 + (square - survival**2) * at_stake
    own = p.site_noise**2 + p.patchiness**2 * (survival - square) * at_stake
    gain[:, 0], shared[:, 0], own[:, 0] = start, 0, _START_VARIANCE
    return _Steps(half**2 * survival, gain, shared, own)


def _conditioned(
    steps: _Steps, seen: np.ndarray, error_variance: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws x years x sites of levels, given `seen`, which is NaN where there was no survey."""
    shocks = rng.normal(0, np.sqrt(steps.shared_variance))[..., None]
    free = rng.normal(steps.gain + shocks, np.sqrt(steps.own_variance)[..., None])
    for year in range(1, free.shape[1]):
        free[:, year] += steps.carried[:, [year]] * free[:, year - 1]

    known = ~np.isnan(seen[0])
    visits = np.flatnonzero(known.any(axis=1))
    error = rng.normal(0, np.sqrt(error_variance)[..., None], free.shape)
    miss = np.nan_to_num(seen - free - error)[:, visits]
    shared, own = _covariances(steps, visits)
    own_and_error = own[:, visits] + error_variance[:, visits, None] * np.eye(len(visits))

    # Sites surveyed in the same years share one inverse.
    patterns, pattern_of = np.unique(known[visits].T, axis=0, return_inverse=True)
    groups = [pattern_of.ravel() == at for at in range(len(patterns))]
    inverses = [_inverse_within(own_and_error, pattern) for pattern in patterns]
    precision = sum(sites.sum() * inverse for sites, inverse in zip(groups, inverses, strict=True))
    evidence = sum(
        inverse @ miss[..., sites].sum(axis=2, keepdims=True)
        for sites, inverse in zip(groups, inverses, strict=True)
    )
    shift = shared @ np.linalg.solve(np.eye(len(visits)) + precision @ shared[:, visits], evidence)
    for sites, inverse in zip(groups, inverses, strict=True):
        free[..., sites] += shift + own @ (inverse @ (miss[..., sites] - shift[:, visits]))
    return np.asarray(free)


def _covariances(steps: _Steps, visits: np.ndarray) -> np.ndarray:
    """Of the shared path and of a site's own, each as draws x years x visits."""
    variance = np.stack([steps.shared_variance, steps.own_variance])
    for year in range(1, variance.shape[2]):
        variance[..., year] += steps.carried[:, year] ** 2 * variance[..., year - 1]
    faded = np.log(np.maximum(steps.carried, np.finfo(float).tiny)).cumsum(axis=1)
    earlier = np.minimum(np.arange(variance.shape[2])[:, None], visits)
    return np.asarray(
        variance[..., earlier] * np.exp(-abs(faded[..., None] - faded[:, None, visits]))
    )


def _inverse_within(matrices: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The inverses of the `kept` rows and columns, with zeros in the others."""
    both = np.outer(kept, kept)
    return np.asarray(both * np.linalg.inv(np.where(both, matrices, np.eye(len(kept)))))
