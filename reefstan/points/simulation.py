"""Surveys of independent fixed points, simulated from a model."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reefstan._util.arguments import whole_number
from reefstan.errors import DataError
from reefstan.points.checks import increasing_times
from reefstan.points.data import FixedPoints, count_transitions
from reefstan.points.models import Model


def simulate(
    model: Model, times: ArrayLike, *, points: int, seed: int = 1, missing: float = 0.0
) -> FixedPoints:
    """Count the transitions of simulated points, whose cover at the first time is `model.x0`.

    `missing` is the chance that a point goes unrecorded at a date.
    """
    dates = increasing_times(times)
    history = _history(model, dates, points, seed, missing)
    transitions, occupied = count_transitions(history, len(model.states))
    return FixedPoints(
        transitions,
        dates,
        states=model.states,
        empty=getattr(model, "empty", None),
        occupied=occupied,
        simulated=True,
    )


def simulate_records(
    model: Model, times: ArrayLike, *, points: int, seed: int = 1, missing: float = 0.0
) -> pd.DataFrame:
    """The points that `simulate` counts, as a wide table that `read_points` reads."""
    dates = increasing_times(times)
    history = _history(model, dates, points, seed, missing)
    states = np.array([*model.states, None], dtype=object)[history]
    frame = pd.DataFrame(states, columns=[str(date) for date in dates])
    frame.insert(0, "point", np.arange(1, points + 1))
    frame.insert(1, "simulated", True)
    return frame


def _history(model: Model, dates: np.ndarray, points: int, seed: int, missing: float) -> np.ndarray:
    whole_number("points", points, 1)
    if not 0 <= missing < 1:
        raise DataError(f"missing is a probability below 1, such as 0.01, not {missing}.")
    random = np.random.default_rng(whole_number("seed", seed, 0))
    columns = [random.choice(len(model.x0), size=points, p=model.x0)]
    for matrix in model.transition_probabilities(dates - dates[0]):
        below = np.cumsum(matrix, axis=0)[:-1, columns[-1]]
        columns.append((random.random(points) >= below).sum(axis=0))
    history = np.column_stack(columns)
    return np.where(random.random(history.shape) < missing, -1, history)
