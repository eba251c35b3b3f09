"""Which parameters the data can determine (Catchpole and Morgan 1997, Biometrika 84: 187-196)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reefstan.points.data import FixedPoints
from reefstan.points.models import Linear, LotkaVolterra, Model
from reefstan.points.parameters import off_diagonal, to_matrices
from reefstan.points.priors import transition_names

# Finite differences cannot tell smaller singular values from zero.
_SMALLEST_RATIO = 1e-6
_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Identifiability:
    """The Jacobian of the expected counts with respect to the parameters, summarised.

    Attributes:
        singular_values: Largest first, with rates per year and cover as proportions.
        rank: How many combinations of parameters the design determines. It is judged with
            each parameter scaled to the same effect, so that units do not matter.
        weakest: The parameters that weigh most in the least determined combination.
    """

    singular_values: np.ndarray
    rank: int
    weakest: tuple[str, ...]

    @property
    def identifiable(self) -> bool:
        """Whether every parameter is determined locally. It may still be imprecise."""
        return self.rank == len(self.singular_values)


def identifiability(model: Model, data: FixedPoints) -> Identifiability:
    """Check `model` at the dates of `data`, given the points in each state before each interval."""
    jacobian = _jacobian(model, data)
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths < 1e-9 * data.transitions.sum()] = np.inf  # no effect, only rounding
    # Rows of zeros give a short Jacobian its full number of singular values.
    padding = np.zeros((max(jacobian.shape[1] - len(jacobian), 0), jacobian.shape[1]))
    jacobian = np.vstack([jacobian, padding])
    _, scaled, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    weights, names = np.abs(directions[-1]), _parameter_names(model, data)
    return Identifiability(
        singular_values=np.linalg.svd(jacobian, compute_uv=False),
        rank=int((scaled > _SMALLEST_RATIO * scaled[0]).sum()),
        weakest=tuple(
            names[k] for k in np.argsort(-weights)[:4] if weights[k] > 0.3 * weights.max()
        ),
    )


def _jacobian(model: Model, data: FixedPoints) -> np.ndarray:
    size, at_risk = len(model.states), data.transitions.sum(axis=1, keepdims=True)
    matrices, probabilities = _parameterised(model, data)
    commonest = int(model.x0.argmax())
    values = np.concatenate([off_diagonal(matrices).ravel(), np.delete(model.x0, commonest)])

    def expected(at: np.ndarray) -> np.ndarray:
        entries, rest = np.split(at, [len(at) - size + 1])
        x0 = np.insert(rest, commonest, 1 - rest.sum())
        moved = to_matrices(entries.reshape(*matrices.shape[:-2], -1), size)
        return np.append(data.occupied[0].sum() * x0, at_risk * probabilities(moved, x0))

    columns, here = [], expected(values)
    for k, value in enumerate(values):
        step = np.zeros(len(values))
        step[k] = _DIFFERENCE * max(value, 1e-2 if k <= len(values) - size else 1e-6)
        # One-sided but second order, since a parameter may sit at zero.
        columns.append(
            (4 * expected(values + step) - expected(values + 2 * step) - 3 * here) / (2 * step[k])
        )
    return np.column_stack(columns)


def _parameterised(
    model: Model, data: FixedPoints
) -> tuple[np.ndarray, Callable[[np.ndarray, np.ndarray], np.ndarray]]:
    """The matrices whose off-diagonals are parameters, and how they give probabilities."""
    times = data.elapsed
    if isinstance(model, LotkaVolterra):
        return model.a, lambda a, x0: LotkaVolterra(a, x0, model.empty).transition_probabilities(
            times
        )
    if isinstance(model, Linear):
        return model.q, lambda q, x0: Linear(q, x0).transition_probabilities(times)
    p, identity = model.transition_probabilities(times), np.eye(len(model.states))
    matrices = p if model.name == "saturated" else p[0]
    return matrices, lambda moves, _: moves + identity * (1 - moves.sum(axis=-2, keepdims=True))


def _parameter_names(model: Model, data: FixedPoints) -> list[str]:
    names = transition_names(model.states)
    if model.name == "saturated":
        names = [f"{name} after {time:.2f}" for time in data.times[:-1] for name in names]
    others = np.delete(model.states, model.x0.argmax())
    return names + [f"initial {state}" for state in others]
