"""What a single cell means: a name, a missing value or a number."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Cells = NDArray[np.object_]

NOT_SURVEYED = frozenset(
    {
        *("nd", "n/d", "n.d.", "no data", "nodata", "no_data", "missing", "?"),
        *("ns", "not surveyed", "not sampled", "not recorded", "not available"),
    }
)
MISSING = NOT_SURVEYED | {
    *("", "-", "--", "---", "–", "—", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan"),
    *("nat", "null", "none", "\\n"),
}

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_ASCII_NUMERALS = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_SPACE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_COMMON = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?"),
}


def name_key(name: object) -> str:
    """Reduce a name to what is left when case, spacing and punctuation are ignored."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[\W_]+", "", text) or text.strip()


def trim(cell: str) -> str:
    """Remove outer spaces and invisible characters, and write each accent one way."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        cell = cell.replace("\u00a0", " ").replace("\u202f", " ").replace("\u2009", " ")
    cell = cell.strip()
    # Two ways in which exports stop a spreadsheet from reinterpreting text.
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1].strip()
    if cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell


def as_text(value: Any) -> str:
    """Write a workbook or DataFrame value as it would stand in a clean CSV file."""
    if isinstance(value, str):
        return trim(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, dt.datetime):
        return value.date().isoformat() if value.time() == dt.time() else value.isoformat(" ")
    return trim(str(value))


def distinct(cells: Cells) -> tuple[NDArray[np.intp], list[str]]:
    """Return each cell's index into the distinct cells, so that each is parsed only once."""
    codes, values = pd.factorize(cells)
    return codes, list(values)


def _bare(cell: str) -> str:
    cell = cell.translate(_ASCII_NUMERALS) if not cell.isascii() else cell
    cell = cell.removesuffix("%").rstrip()
    return re.sub("[ '’]", "", cell) if _SPACE_GROUPED.fullmatch(cell) else cell


def reads_two_ways(cell: str) -> bool:
    """Whether the mark in a number such as 1,234 could be a decimal or a thousands mark."""
    return (
        cell[-4:-3] in ".,"
        and not cell.endswith("%")
        and _EITHER.fullmatch(_bare(cell)) is not None
    )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        bare = _bare(cell)
        if reads_two_ways(cell):
            continue
        if plain := _PLAIN.fullmatch(bare):
            marks.add(plain[1] or plain[2])
        else:
            marks.update(mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(bare))
    return marks - {None}


def to_number(cell: str, decimal: str | None = ".") -> float:
    """Return a cell's number, or NaN.

    `decimal` decides only cells that read two ways; None takes any lone mark as decimal.
    """
    if decimal != "," and _COMMON.fullmatch(cell):
        return float(cell)
    bare = _bare(cell)
    if not _PLAIN.fullmatch(bare):
        marks = [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(bare)]
        if not marks:
            return math.nan
        bare = bare.replace("," if marks[0] == "." else ".", "")
    elif decimal and decimal not in bare and reads_two_ways(cell):
        bare = bare.replace(",", "").replace(".", "")
    number = float(bare.replace(",", "."))
    return number if math.isfinite(number) else math.nan
