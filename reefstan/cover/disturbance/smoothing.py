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
    QUIET,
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
    """A reef's levels as mean + reach @ noise, with one shared noise a year and one a site."""

    mean: np.ndarray  # draws x years x sites
    reach: np.ndarray  # draws x years x years: how a later level moves with an earlier noise
    shared_variance: np.ndarray  # draws x years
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
        yield years, sites, _conditioned(p, steps, seen, rng)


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

    lag = np.subtract.outer(years, years)
    faded = np.log(np.maximum(half**2 * survival, np.finfo(float).tiny)).cumsum(axis=1)
    carried = np.exp(-abs(faded[..., None] - faded[:, None])) * (lag >= 0)
    fading = p.momentum * p.momentum_memory ** np.arange(len(years))
    feeds_momentum = (cases == QUIET) & (years > years[0])
    repeated = np.eye(len(years)) + fading[:, abs(lag) - 1] * (lag > 0) * feeds_momentum[:, None]
    return _Steps(carried @ gain, carried @ repeated, shared, own)


def _conditioned(
    p: Parameters, steps: _Steps, seen: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws x years x sites of levels, given `seen`: surveys or NaN, and last the true levels."""
    shocks = rng.normal(0, np.sqrt(steps.shared_variance))[..., None]
    noise = rng.normal(shocks, np.sqrt(steps.own_variance)[..., None], seen.shape)
    levels = steps.mean + steps.reach @ noise

    visits = np.flatnonzero(~np.isnan(seen[0]).all(axis=1))
    of_visits = steps.reach[:, visits].transpose(0, 2, 1)
    shared = steps.reach @ (steps.shared_variance[..., None] * of_visits)
    own = steps.reach @ (steps.own_variance[..., None] * of_visits)
    groups, precision, evidence = [], 0, 0
    for sites in _alike(seen[0, visits]):
        surveyed = seen[:, visits][..., sites]
        sd = p.survey_sd(np.nan_to_num(surveyed[0].mean(axis=1))) * (visits < visits[-1])
        miss = np.nan_to_num(surveyed - rng.normal(levels[:, visits][..., sites], sd[..., None]))
        covariance = own[:, visits] + sd[..., None] ** 2 * np.eye(len(visits))
        inverse = _inverse_within(covariance, ~np.isnan(surveyed[0, :, 0]))
        precision += len(sites) * inverse
        evidence += inverse @ miss.sum(axis=2, keepdims=True)
        groups.append((sites, miss, inverse))

    shift = shared @ np.linalg.solve(np.eye(len(visits)) + precision @ shared[:, visits], evidence)
    for sites, miss, inverse in groups:
        levels[..., sites] += shift + own @ (inverse @ (miss - shift[:, visits]))
    return np.asarray(levels)


def _alike(levels: np.ndarray) -> list[np.ndarray]:
    """Sites that can share one matrix: surveyed in the same years, at about the same level."""
    above_lowest = np.nanmean(levels, axis=0) - np.nanmean(levels, axis=0).min()
    kinds = np.vstack([np.isnan(levels), np.floor(above_lowest)])
    kind = np.unique(kinds, axis=1, return_inverse=True)[1].ravel()
    return [np.flatnonzero(kind == each) for each in range(kind.max() + 1)]


def _inverse_within(matrices: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The inverses of the `kept` rows and columns, with zeros in the others."""
    both = np.outer(kept, kept)
    return np.asarray(both * np.linalg.inv(np.where(both, matrices, np.eye(len(kept)))))
