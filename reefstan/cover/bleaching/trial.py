"""Try a file of dynamics on rates from their priors, so that a fault shows before a fit starts."""

from collections.abc import Callable, Mapping

import numpy as np

from reefstan.cover.bleaching.equations import Equations
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.priors import INITIAL_COVER_RANGE, Prior
from reefstan.cover.grid import Grid
from reefstan.errors import DataError
from reefstan.results.diagnostics import MAX_SOLVER_ERROR
from reefstan.surveys import Surveys

_TRIALS = 200
_STEPS = (2, 3, 4, 6, 8, 12, 16)
# The share of trials that the fit's first solver must get right.
_ACCURATE_SHARE = 0.9
# A state that starts within these, whatever the cover, is a fraction and must stay there.
_FRACTION = (-MAX_SOLVER_ERROR, 1 + MAX_SOLVER_ERROR)
_MOST_SUSPECTS = 10


def _trial_rates(priors: Mapping[str, Prior]) -> np.ndarray:
    """From the middle 95% of each prior, and the same for every fit."""
    rng = np.random.default_rng(0)
    return np.column_stack(
        [p.quantile(rng.uniform(0.025, 0.975, _TRIALS)) for p in priors.values()]
    )


def _any_cover() -> np.ndarray:
    return np.linspace(*INITIAL_COVER_RANGE, _TRIALS)


def check_functions(equations: Equations, priors: Mapping[str, Prior]) -> None:
    """That the three functions compile, agree in their shapes, and use every rate."""
    cover, rates = _any_cover(), _trial_rates(priors)
    state = _result(equations, "first_state", cover)
    back = _result(equations, "cover_of", state)
    if not (same := np.isclose(back, cover)).all():
        at = same.argmin()
        raise DataError(
            f"{equations.place_of('first_state')}: first_state turns a cover of {cover[at]:.3g} "
            f"into the states {state[at].round(3).tolist()}, whose cover_of is {back[at]:.3g}. "
            f"Correct one of the two, so that the cover comes back."
        )
    place, counts = (
        equations.place_of("derivative"),
        f"`rate` has {len(priors)}: {', '.join(priors)}",
    )
    # Away from the start, where a state of zero can hide a rate.
    state = state * 0.9 + 0.01
    change = _result(equations, "derivative", state, rates, hint=f", and {counts}")
    if change.shape != state.shape:
        raise DataError(
            f"{place}: derivative returns {change.shape[1]} column(s), and first_state "
            f"{state.shape[1]}. Both need one for each state."
        )
    for k, name in enumerate(priors):
        other = np.where(np.arange(len(priors)) == k, rates[::-1], rates)
        unused = np.array_equal(equations.derivative(state, other), change, equal_nan=True)
        if unused and np.isfinite(change).any():
            raise DataError(
                f"{place}: derivative does not use column {k + 1} of `rate`, which is {name}. "
                f"Use it, or remove it from the rates."
            )


def _result(equations: Equations, name: str, *arguments: np.ndarray, hint: str = "") -> np.ndarray:
    """What one of the three functions returns, if that is a row for each site on its own."""
    function: Callable[..., np.ndarray] = getattr(equations, name)
    try:
        found, of_few = function(*arguments), function(*(x[1:4] for x in arguments))
    except RuntimeError as error:
        states = "" if name == "first_state" else f" `state` has {arguments[0].shape[1]} column(s)"
        raise DataError(
            f"{equations.place_of(name)}: {name} fails.{states}{hint}{'.' * bool(states)} "
            f"Stan says: {str(error).split(': ', 1)[-1]}"
        ) from None
    by_site = len(found) == _TRIALS and found[1:4].shape == of_few.shape
    if not by_site or not np.allclose(found[1:4], of_few, equal_nan=True):
        raise DataError(
            f"{equations.place_of(name)}: {name} must return one row for each site, worked out "
            f"from that site's row alone. Take columns, as in rate[ : , 1], and multiply with .*"
        )
    return found


def tried_steps(surveys: Surveys, options: BleachingOptions) -> int:
    """The fewest solver steps that suit the priors. States that go astray are a DataError."""
    equations, priors, grid = options.equations, options.priors.by_rate, Grid.from_surveys(surveys)
    check_functions(equations, priors)
    rates, years = _trial_rates(priors), max(int(grid.survey_age.max()), 1)
    start = np.resize(
        np.clip(grid.survey_cover[grid.survey_age == 0], *INITIAL_COVER_RANGE), _TRIALS
    )
    _check_states(equations, list(priors), rates, start, years)
    exact = equations.adaptive_trajectories(rates, start, years)
    for steps in _STEPS:
        gap = np.abs(equations.trajectories(rates, start, years, steps=steps) - exact).max(axis=1)
        if np.mean(gap <= MAX_SOLVER_ERROR / 3) >= _ACCURATE_SHARE:
            break
    return steps


def _check_states(
    equations: Equations, names: list[str], rates: np.ndarray, start: np.ndarray, years: int
) -> None:
    """Fixed steps find the suspects, since one NaN would stop an adaptive solve of them all."""
    fractions = _is_fraction(equations.first_state(_any_cover())).all(axis=0)

    def astray(state: np.ndarray) -> np.ndarray:
        """Rows x (the states, and then cover)."""
        wrong = ~np.isfinite(state) | (fractions & ~_is_fraction(state))
        return np.column_stack([wrong, ~_is_fraction(equations.cover_of(state))])

    state, suspect = equations.first_state(start), np.zeros(len(start), dtype=bool)
    for _ in range(years * _STEPS[-1]):
        state = equations.step(state, rates, 1 / _STEPS[-1])
        suspect |= astray(state).any(axis=1)
    for at in np.flatnonzero(suspect)[:_MOST_SUSPECTS]:
        path = equations.adaptive_states(rates[[at]], start[[at]], years)[:, 0]
        if len(found := np.argwhere(astray(path))):
            year, column = found[0]
            value = np.append(path[year], equations.cover_of(path)[year])[column]
            what = "cover" if column == path.shape[1] else f"state {column + 1}"
            fault = (
                f"leaves 0 to 1 ({value:.3g})" if np.isfinite(value) else "turns NaN or infinite"
            )
            given = ", ".join(f"{name} = {x:.3g}" for name, x in zip(names, rates[at], strict=True))
            raise DataError(
                f"{equations.place_of('derivative')}: {what} {fault} within {year} year(s) of a "
                f"cover of {start[at]:.2g}, at the rates {given}. That happened for "
                f"{suspect.mean():.0%} of the rates tried from the priors. Correct the equations, "
                f"or bound the priors, as in Prior.normal(0.3, 0.3, high=1)."
            )


def _is_fraction(values: np.ndarray) -> np.ndarray:
    return (values >= _FRACTION[0]) & (values <= _FRACTION[1])
