"""Between the user's states and the compiled likelihood's parameter vector."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import softmax

from reefstan.errors import DataError
from reefstan.points.data import FixedPoints
from reefstan.points.models import Linear, LotkaVolterra, empty_last
from reefstan.points.priors import Priors

if TYPE_CHECKING:
    from reefstan.points.likelihood import Problem

CONTINUOUS_MODELS = ("lotka_volterra", "linear")
DEFAULT_STEPS = 4
MOST_STATES = 16


def solver_order(data: FixedPoints) -> np.ndarray:
    """The data's states with empty space last."""
    return empty_last(len(data.states), data.empty)


def build_problem(
    data: FixedPoints, model: str, priors: Priors | None = None, steps: int = DEFAULT_STEPS
) -> "Problem":
    """What the compiled likelihood and prior take as data."""
    from reefstan.points.likelihood import Problem

    if model == "lotka_volterra" and data.empty is None:
        raise DataError(
            "The Lotka-Volterra model needs to know which state is empty space. Read the data "
            f"with empty= (--empty on the command line) set to one of {list(data.states)}."
        )
    if len(data.states) > MOST_STATES:
        raise DataError(
            f"The data have {len(data.states)} states, too many to estimate a rate for every pair. "
            f"Merge them into at most {MOST_STATES} with a mapping; three to six is usual."
        )
    order, priors = solver_order(data), priors or Priors()
    shape, rate = priors.gamma_parameters([data.states[i] for i in order])
    return Problem(
        transitions=np.ascontiguousarray(data.transitions[:, order][:, :, order], dtype=float),
        initial=data.occupied[0, order].astype(float),
        spans=np.diff(data.times),
        density_dependent=model == "lotka_volterra",
        steps=int(steps),
        prior_shape=shape,
        prior_rate=rate,
        prior_initial=np.full(len(order), priors.initial),
    )


def off_diagonal(matrices: np.ndarray) -> np.ndarray:
    """The off-diagonal entries of [..., to, from], row by row."""
    return matrices[..., ~np.eye(matrices.shape[-1], dtype=bool)]


def to_matrices(entries: np.ndarray, size: int) -> np.ndarray:
    """The inverse of `off_diagonal`, with zeros on the diagonal."""
    matrices = np.zeros((*entries.shape[:-1], size, size))
    matrices[..., ~np.eye(size, dtype=bool)] = entries
    return matrices


def split_theta(theta: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Off-diagonal rates and initial cover, both in the solver's order."""
    log_rates, log_ratios = np.split(theta, [size * (size - 1)], axis=-1)
    last = np.zeros((*theta.shape[:-1], 1))
    return np.exp(log_rates), softmax(np.concatenate([log_ratios, last], axis=-1), axis=-1)


def in_data_order(
    rates: np.ndarray, x0: np.ndarray, data: FixedPoints
) -> tuple[np.ndarray, np.ndarray]:
    """Rate matrices and initial cover, from what `split_theta` or Stan returns."""
    back = np.argsort(solver_order(data))
    return to_matrices(rates, len(back))[..., back, :][..., back], x0[..., back]


def join_theta(rates: np.ndarray, x0: np.ndarray) -> np.ndarray:
    """The inverse of `split_theta`."""
    log_rates, log_x0 = np.log(np.maximum(rates, 1e-300)), np.log(np.maximum(x0, 1e-300))
    return np.concatenate([log_rates, log_x0[..., :-1] - log_x0[..., -1:]], axis=-1)


def build_model(
    model: str, rates: np.ndarray, x0: np.ndarray, data: FixedPoints
) -> LotkaVolterra | Linear:
    """A continuous-time model labelled with the data's states."""
    if model == "linear":
        return Linear(rates, x0, states=data.states)
    assert data.empty is not None
    return LotkaVolterra(rates, x0, data.empty, states=data.states)
