"""Counts of fixed points by state and transition: all that the likelihood needs of a survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reefstan._util.files import write_csv
from reefstan.errors import DataError, suggest
from reefstan.points.checks import as_numbers, increasing_times, state_index, state_names

Groups = Mapping[str, str] | Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False, init=False)
class FixedPoints:
    """Transition counts between consecutive surveys of fixed points.

    Attributes:
        transitions: Counts as [interval, to, from].
        times: Survey dates in decimal years, one more than there are intervals.
        states: State names.
        empty: Position of empty space among the states, or None if there is no such state.
        occupied: Points seen in each state as [date, state]. It exceeds the margins of
            `transitions` where a point was missed at a neighbouring date.
        members: The original codes that each state stands for.
        simulated: Whether the counts come from a simulation.
        notes: What the reader changed or left out.
    """

    transitions: np.ndarray
    times: np.ndarray
    states: tuple[str, ...]
    empty: int | None
    occupied: np.ndarray
    members: Mapping[str, tuple[str, ...]]
    simulated: bool
    notes: tuple[str, ...]

    def __init__(
        self,
        transitions: ArrayLike,
        times: ArrayLike,
        *,
        states: Sequence[str] | None = None,
        empty: int | str | None = None,
        occupied: ArrayLike | None = None,
        members: Mapping[str, Sequence[str]] | None = None,
        simulated: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        dates = increasing_times(times)
        counts = _counts(transitions, "transitions")
        size = counts.shape[-1] if counts.ndim else 0
        if counts.shape != (len(dates) - 1, size, size):
            raise DataError(
                f"{len(dates)} dates need {len(dates) - 1} square matrices of transitions, as "
                f"[interval, to, from], but the shape given is {counts.shape}."
            )
        if not counts.any():
            raise DataError("No point was seen at two consecutive dates, so nothing can be fitted.")
        names = state_names(states, size)
        values = {
            "transitions": counts,
            "times": dates,
            "states": names,
            "empty": None if empty is None else state_index(empty, names),
            "occupied": _occupied(occupied, counts),
            "members": {name: tuple((members or {}).get(name, [name])) for name in names},
            "simulated": bool(simulated),
            "notes": tuple(notes),
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    @property
    def elapsed(self) -> np.ndarray:
        """Years since the first survey."""
        return self.times - self.times[0]

    @property
    def cover(self) -> np.ndarray:
        """Observed proportions as [date, state]; NaN at a date when no point was seen."""
        seen = self.occupied.sum(axis=1, keepdims=True)
        return self.occupied / np.where(seen > 0, seen, np.nan)

    def aggregate(self, mapping: Groups) -> "FixedPoints":
        """Merge states, given {state: group} or {group: [states]}. Others keep their names."""
        group_of = code_to_group(mapping)
        for state in group_of:
            if state not in self.states:
                raise DataError(
                    f"There is no state {state!r} to merge.{suggest(state, self.states)}"
                )
        targets = [group_of.get(state, state) for state in self.states]
        groups = list(dict.fromkeys([*group_of.values(), *targets]))
        merge = np.array([[target == group for target in targets] for group in groups], dtype=int)
        members: dict[str, tuple[str, ...]] = dict.fromkeys(groups, ())
        for state, target in zip(self.states, targets, strict=True):
            members[target] += self.members[state]
        return replace(
            self,
            transitions=merge @ self.transitions @ merge.T,
            occupied=self.occupied @ merge.T,
            states=tuple(groups),
            empty=None if self.empty is None else groups.index(targets[self.empty]),
            members=members,
        )

    def to_frame(self) -> pd.DataFrame:
        """Transition counts as start, end, from, to, count: what `read_points` reads."""
        interval, source, target = np.indices(self.transitions.shape).reshape(3, -1)
        names = np.array(self.states, dtype=object)
        frame = pd.DataFrame(
            {
                "start": self.times[interval],
                "end": self.times[interval + 1],
                "from": names[source],
                "to": names[target],
                "count": self.transitions[interval, target, source],
            }
        )
        return label_simulated(frame, self.simulated)

    def to_csv(self, path: str | Path) -> None:
        """Write the transition counts."""
        write_csv(self.to_frame(), path)

    def __repr__(self) -> str:
        return (
            f"<FixedPoints{' (simulated)' if self.simulated else ''}: "
            f"{self.transitions.sum():,} transitions, {len(self.times)} dates from "
            f"{self.times[0]:.1f} to {self.times[-1]:.1f}; {', '.join(self.states)}>"
        )


def count_transitions(history: np.ndarray, states: int) -> tuple[np.ndarray, np.ndarray]:
    """Transitions and occupancy from state numbers [point, date], with -1 for a missed point."""
    seen = history >= 0
    occupied = np.zeros((history.shape[1], states), dtype=np.int64)
    np.add.at(occupied, (np.nonzero(seen)[1], history[seen]), 1)
    point, interval = np.nonzero(seen[:, :-1] & seen[:, 1:])
    transitions = np.zeros((history.shape[1] - 1, states, states), dtype=np.int64)
    np.add.at(transitions, (interval, history[point, interval + 1], history[point, interval]), 1)
    return transitions, occupied


def code_to_group(mapping: Groups) -> dict[str, str]:
    """Either spelling of a mapping, {code: group} or {group: [codes]}, as the first."""
    group_of: dict[str, str] = {}
    for key, value in mapping.items():
        listed = isinstance(value, list | tuple | set | frozenset | np.ndarray | pd.Index)
        for code, group in [(code, key) for code in value] if listed else [(key, value)]:
            code, group = str(code).strip(), str(group).strip()
            if group_of.setdefault(code, group) != group:
                raise DataError(
                    f"The mapping puts {code!r} in both {group_of[code]!r} and {group!r}. "
                    "Keep it in one."
                )
    return group_of


def label_simulated(frame: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    """Give a table that rests on simulated data a column that says so."""
    return frame.assign(simulated=True) if simulated else frame


def _counts(values: ArrayLike, name: str) -> np.ndarray:
    numbers = as_numbers(values, name)
    if (numbers != np.round(numbers)).any():
        raise DataError(f"{name} must be whole numbers of points, not proportions.")
    counts = numbers.astype(np.int64)
    counts.flags.writeable = False
    return counts


def _occupied(given: ArrayLike | None, transitions: np.ndarray) -> np.ndarray:
    if given is None:
        return np.vstack([transitions[0].sum(axis=0), transitions.sum(axis=2)])
    occupied, shape = _counts(given, "occupied"), (len(transitions) + 1, transitions.shape[1])
    if occupied.shape != shape:
        raise DataError(f"occupied must be [date, state], of shape {shape}, not {occupied.shape}.")
    return occupied
