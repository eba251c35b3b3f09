"""From the codes written in a table to numbered states."""

import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.points.data import Groups, code_to_group
from reefstan.tables import Table, name_key, read_table
from reefstan.tables.cells import MISSING
from reefstan.tables.read import Source
from reefstan.tables.table import listing

_MISSED = -1
_FEW_RECORDS = 5


@dataclass(frozen=True)
class Coding:
    """The user's instructions about codes."""

    group_of: Mapping[str, str] | None
    missing: Collection[str]
    empty: str | None
    unknown: str

    def state_of(self, code: str) -> str | None:
        """A code's state; "" if it marks a missed point, and None if it is unknown."""
        key, folded = self.group_of, code.casefold()
        if code in self.missing:
            return ""
        # A key outranks the usual words for "missing": NS may well be a species.
        if key is not None and code in key:
            return key[code]
        if folded in {word.casefold() for word in self.missing}:
            return ""
        if folded in MISSING and code != self.empty:
            return ""
        if key is None:
            return code
        groups = {group for known, group in key.items() if known.casefold() == folded}
        return groups.pop() if len(groups) == 1 else None


@dataclass(frozen=True)
class Coded:
    """Cells as state numbers, with -1 for a missed point."""

    numbers: np.ndarray
    members: dict[str, list[str]]
    notes: list[str]


def read_mapping(mapping: Groups | Source) -> dict[str, str]:
    """{code: state} from a mapping, or from a table with those columns, by name or first."""
    if isinstance(mapping, Mapping):
        return code_to_group(mapping)
    table = read_table(mapping)
    columns = ("code", "state") if "code" in table and "state" in table else (0, 1)
    codes, groups = map(table.text, columns)
    if (blank := (groups == "") & (codes != "")).any():
        raise table.error(columns[0], blank, "a code has no state", "Fill it in.")
    members: dict[str, list[str]] = {}
    for code, group in zip(codes[codes != ""], groups[codes != ""], strict=True):
        members.setdefault(group, []).append(code)
    return code_to_group(members)


def number_states(
    table: Table, columns: Sequence[int], coding: Coding, weights: np.ndarray | None = None
) -> Coded:
    """Number the cells of some columns. `weights` is how many points each row stands for."""
    cells = table.cells[:, list(columns)]
    which, codes = pd.factorize(cells.ravel())
    each = None if weights is None else np.repeat(weights, len(columns))
    counts = Counter(dict(zip(codes, np.bincount(which, each).astype(int).tolist(), strict=True)))
    state_of = {code: coding.state_of(code) for code in codes}
    notes = _missed_note(counts, state_of)
    if unknown := [code for code, _ in counts.most_common() if state_of[code] is None]:
        found = listing((f"{code!r} ({counts[code]:,})" for code in unknown), 40)
        if coding.unknown == "error":
            raise _unknown_error(table, columns, unknown, found, coding)
        notes.append(f"Unknown codes treated as missing: {found}.")
        warnings.warn(f"{table.source}: {notes[-1]}", ReefstanWarning, stacklevel=5)
    members = _members(state_of, coding)
    notes += _recased_note(counts, members, coding) + _slip_note(table, counts, members)
    if unseen := sorted(set((coding.group_of or {}).values()) - set(members) - set(coding.missing)):
        notes.append(f"States never seen, and left out: {listing(unseen, 40)}.")
    position = {state: number for number, state in enumerate(members)}
    numbers = np.array([position.get(state_of[code] or "", _MISSED) for code in codes])
    return Coded(numbers[which].reshape(cells.shape), members, notes)


def _members(state_of: Mapping[str, str | None], coding: Coding) -> dict[str, list[str]]:
    """The codes seen for each state, in the mapping's order or else alphabetically."""
    seen = {state for state in state_of.values() if state}
    order = sorted(seen) if coding.group_of is None else dict.fromkeys(coding.group_of.values())
    return {
        state: sorted(code for code in state_of if state_of[code] == state)
        for state in order
        if state in seen
    }


def _missed_note(counts: Counter[str], state_of: Mapping[str, str | None]) -> list[str]:
    missed = [f"{code!r} ({n:,})" for code, n in counts.most_common() if state_of[code] == ""]
    return [f"Missing records: {listing(missed, 40)}."] if missed else []


def _recased_note(
    counts: Counter[str], members: Mapping[str, list[str]], coding: Coding
) -> list[str]:
    if coding.group_of is None:
        return []
    codes = [code for each in members.values() for code in each if code not in coding.group_of]
    found = listing((f"{code!r} ({counts[code]:,})" for code in codes), 40)
    return [f"Matched to the mapping by ignoring case: {found}."] if codes else []


def _slip_note(table: Table, counts: Counter[str], members: Mapping[str, list[str]]) -> list[str]:
    """A mistyped name becomes a state of its own, so point out those that look like one."""
    records = {state: sum(counts[code] for code in codes) for state, codes in members.items()}
    spellings, few = Counter(map(name_key, members)), min(_FEW_RECORDS, counts.total() / 20)
    odd = [s for s in members if spellings[name_key(s)] > 1 or 0 < records[s] < few]
    if not odd:
        return []
    found = listing((f"{state!r} ({records[state]:,})" for state in odd), 40)
    note = f"These states are very rare or spelled almost alike: {found}."
    message = f"{table.source}: {note} If any is a slip, correct it or merge it with mapping=."
    warnings.warn(message, ReefstanWarning, stacklevel=6)
    return [note]


def _unknown_error(
    table: Table, columns: Sequence[int], unknown: list[str], found: str, coding: Coding
) -> DataError:
    row, column = np.argwhere(table.cells[:, list(columns)] == unknown[0])[0]
    return DataError(
        f"{table.source} has codes that the mapping lacks, with these counts: {found}. "
        f"{unknown[0]!r} is first in row {table.lines[row]}, column "
        f"{table.columns[columns[column]]!r}.{suggest(unknown[0], coding.group_of or [])} "
        "Correct them, add them to the mapping or to missing=, or pass unknown='missing'."
    )
