"""The model run forwards, a year at a time. Unlike the filter, it approximates nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from reefstan.cover.disturbance.filtering import State
from reefstan.cover.disturbance.parameters import Parameters
from reefstan.cover.disturbance.priors import CONCENTRATION
from reefstan.cover.disturbance.record import Record
from reefstan.cover.grid import reef_means

# More disturbances than this leave nothing alive anyway, whatever a scenario asks for.
_HIGHEST_RATE = 50.0

# Standardised covariates, [draws x] reefs x covariates, for a year after the record.
FutureCovariates = Callable[[int], np.ndarray]


def one_year(
    p: Parameters,
    reef: np.ndarray,
    level: np.ndarray,
    push: np.ndarray,
    rate: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites' levels and pushes a year later, and which reefs were disturbed."""
    count = rng.poisson(np.minimum(rate, _HIGHEST_RATE))
    survival = np.ones(count.shape)
    for nth in range(count.max()):
        draw, at = np.nonzero(count > nth)
        is_severe = rng.random(len(draw)) < p.severe_share[draw, 0]
        mean = np.where(is_severe, p.severe_survival[draw, 0], p.mild_survival[draw, 0])
        survival[draw, at] *= rng.beta(CONCENTRATION * mean, CONCENTRATION * (1 - mean))

    capacity, memory = p.capacity[:, reef], np.exp(-p.growth / 2)[:, reef]
    level = capacity + memory * (level - capacity)
    reef_level = reef_means(level, reef)
    patch_sd = p.patchiness * np.sqrt(survival * (1 - survival)) * reef_level
    level = capacity + memory * (survival[:, reef] * level - capacity)
    site_sd = np.hypot(memory * patch_sd[:, reef], p.site_noise)
    reef_step = p.reef_noise * rng.standard_normal(count.shape)
    step = reef_step[:, reef] + site_sd * rng.standard_normal(level.shape)
    next_push = p.momentum_memory * push + p.momentum * step * (count == 0)[:, reef]
    return level + push + step, next_push, count > 0


def _drawn_from(state: State, reef: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Levels with the state's variances, and its correlation between a reef's sites."""
    z = rng.standard_normal(state.level.shape)
    mean_z, correlation = reef_means(z, reef)[:, reef], state.correlation[:, reef]
    together = np.sqrt(1 + (np.bincount(reef)[reef] - 1) * correlation) * mean_z
    apart = np.sqrt(1 - correlation) * (z - mean_z)
    return np.asarray(state.level + np.sqrt(state.variance) * (together + apart))


def run_forward(
    record: Record,
    p: Parameters,
    state: State,
    future_covariates: FutureCovariates | None,
    rng: np.random.Generator,
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each year (from 0) and its levels, starting from `state`.

    A reef stays as it is until the year after the one that its state describes. The years go
    on for ever, or without `future_covariates` to the end of the record. Changes that the
    caller makes to the levels are carried forward.
    """
    level = _drawn_from(state, record.reef, rng)
    hit = rng.random(state.just_hit.shape) < state.just_hit
    year, push, drift, drift_rng = int(state.year.min()), state.push, p.drift[:, -1:], *rng.spawn(1)
    while True:
        yield year, level
        year += 1
        if year < len(record.years):
            rate = p.rate_in(record, year)
        elif future_covariates is None:
            return
        else:
            drift = drift_rng.normal(drift, p.drift_sd)
            effect = drift + p.year_sd * rng.standard_normal((len(p), len(record.regions)))
            rate = p.rate_with(effect[:, record.region], future_covariates(year))
        moved, next_push, now_hit = one_year(
            p, record.reef, level, push, rate * p.aftermath**hit, rng
        )
        moving = year > state.year
        level = np.where(moving[record.reef], moved, level)
        push = np.where(moving[record.reef], next_push, push)
        hit = np.where(moving, now_hit, hit)
