"""Whether a column tells kinds of organism apart, whose rows add up, or samples, which do not."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from reefstan.surveys import vocabulary as words
from reefstan.surveys.codes import (
    Floats,
    Integers,
    Mask,
    combine,
    count_of,
    holds_numbers,
    loose_numbers,
    shared,
    spread,
)
from reefstan.surveys.groups import OVERFULL, adds_up
from reefstan.tables import Table

# Habitats, depths and methods also recur from reef to reef, but there are only a few of them.
_MANY_WORDS = 5
_CODE = re.compile(r"\d|\.\w{3,4}$")


@dataclass(frozen=True)
class Rows:
    """A table with each row's reef, its sample so far, its label and its number."""

    table: Table
    reef: Integers
    sample: Integers
    label: Integers
    amount: Floats

    def evidence(self, wanted: Mask) -> "Rows":
        """Keep a spread of the samples that have a wanted row."""
        at = np.flatnonzero(np.isin(self.sample, pd.unique(self.sample[wanted])))
        at = at[spread(self.sample[at])]
        sample = combine(self.sample[at])
        return Rows(self.table.take(at), self.reef[at], sample, self.label[at], self.amount[at])

    def codes(self, *columns: str) -> list[np.ndarray]:
        """Return these columns as integer codes."""
        return [self.table.distinct(column)[0] for column in columns]

    def sums(self, *columns: str) -> Floats:
        """Add up the samples that splitting by these columns would give."""
        return np.bincount(combine(self.sample, *self.codes(*columns)), self.amount).astype(float)


class Kind(IntEnum):
    """How sure it is that a column holds organisms."""

    NO = 0
    PERHAPS = 1
    PROBABLY = 2
    SURELY = 3


def kind(rows: Rows, column: str) -> Kind:
    """Weigh a column's cells, its place in the table and, last, its name."""
    cells = filled(rows.table, column)
    if _within_labels(rows, column):
        return Kind.SURELY
    if not cells:
        return Kind.NO
    are_numbers = holds_numbers(rows.table, column)
    if sum(map(words.is_group, cells)) > len(cells) / 2:
        return Kind.SURELY
    if words.is_classification(column) and (not are_numbers or words.is_identifier(column)):
        return Kind.PROBABLY
    if count_of(rows.label) > 1:
        return Kind.NO
    (code,), sums = rows.codes(column), rows.sums()
    whole = 100 if rows.amount.max() > 1 else 1
    makes_wholes = len(sums) > 1 and adds_up(
        sums - whole * (np.round(sums / whole) - 1).clip(0), whole
    )
    # Replicates do not add up to 100%, however they are numbered.
    is_part = makes_wholes and len(sums) > 3 and not adds_up(rows.sums(column), whole)
    if is_part and shared(code).mean() > 0.9 and len(cells) > 2:
        return Kind.PROBABLY
    recurs = count_of(rows.reef, code) >= 1.3 * len(cells)
    many = len(cells) >= _MANY_WORDS and count_of(rows.sample, code) >= 3 * len(sums)
    sounds_benthic = sum(map(words.is_benthic, cells)) > 1
    listed = recurs and (sounds_benthic or (many and sums.max() < whole * OVERFULL))
    if is_wordy(rows.table, column) and (makes_wholes or listed):
        return Kind.PROBABLY
    return Kind.PERHAPS if sounds_benthic else Kind.NO


def like_group_codes(rows: Rows, column: str) -> bool:
    """Whether codes such as LC and FMA recur in most surveys, each with a level of its own."""
    cells, (code,) = filled(rows.table, column), rows.codes(column)
    if words.is_place(column) or words.is_remark(column) or count_of(rows.sample) < 4:
        return False
    are_codes = all(re.fullmatch("[A-Z]{2,5}", cell) for cell in cells)
    recur = count_of(rows.sample, code) >= 0.8 * len(cells) * count_of(rows.sample)
    levels = pd.Series(rows.amount).groupby(code).mean()
    return are_codes and recur and bool(levels.max() > 1.5 * levels.min())


def _within_labels(rows: Rows, column: str) -> bool:
    """A species belongs to one group wherever it is found, whereas a photo shows several."""
    present = ~rows.table.missing(column)
    code, label, labels = rows.codes(column)[0][present], rows.label[present], count_of(rows.label)
    if labels < 2 or not present.any():
        return False
    # Growth forms and conditions are shared by a few groups, and blank for the rest.
    for_a_few = count_of(label) <= labels / 2 and is_wordy(rows.table, column)
    nested = count_of(code, label) <= 1.05 * count_of(code) and shared(code).mean() > 0.5
    return for_a_few or bool(nested)


def is_wordy(table: Table, column: str) -> bool:
    """Whether a column holds words, rather than numbers, letters, codes or file names."""
    cells = filled(table, column)
    return sum(len(cell) > 1 and not _CODE.search(cell) for cell in cells) > len(cells) / 2


def filled(table: Table, column: str) -> list[str]:
    """Return a column's distinct cells that are not missing."""
    return list(pd.unique(table.text(column)[~table.missing(column)]))


def may_mark_samples(rows: Rows, column: str) -> bool:
    """Rule out row numbers and measurements, which tell rows apart by accident."""
    cell = combine(rows.sample, *rows.codes(column))
    if not shared(cell).any():
        return False
    if not holds_numbers(rows.table, column) or in_blocks(cell):
        return True
    numbers = np.nan_to_num(loose_numbers(rows.table, column))
    with np.errstate(invalid="ignore", divide="ignore"):
        follows_cover = np.corrcoef(numbers, rows.amount)[0, 1] > 0.9
    return not follows_cover and count_of(cell) <= 0.7 * len(cell)


def in_blocks(sets: Integers) -> bool:
    """Whether the rows of each set stand together in the file."""
    return np.count_nonzero(np.diff(sets)) + 1 == count_of(sets)
