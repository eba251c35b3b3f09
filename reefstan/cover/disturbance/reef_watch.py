"""NOAA Coral Reef Watch's daily files of a virtual station, as they are downloaded."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from reefstan._util.files import PathLike
from reefstan.errors import DataError
from reefstan.tables.text import read_text

_HEADER = re.compile(r"^[ \t]*YYYY[ \t]+MM[ \t]+DD[ \t]+.*DHW.*$", re.MULTILINE)
# Unlike the rows, the header's dates run year, day, month.
_FIRST_VALID = re.compile(r"First Valid DHW Date:\s*(\d{4})[ \t]+(\d+)[ \t]+(\d+)")
_HEADER_BYTES = 4000


def is_reef_watch(path: PathLike) -> bool:
    """Whether a file has the header of one."""
    if not (file := Path(path).expanduser()).is_file():
        return False
    with file.open(encoding="latin-1") as lines:
        return bool(_HEADER.search(lines.read(_HEADER_BYTES)))


def read_reef_watch(path: PathLike) -> pd.DataFrame:
    """Columns date and dhw: degree heating weeks, from the first day that has a valid one."""
    text = read_text(path)
    if not (header := _HEADER.search(text)):
        raise DataError(
            f"{path} has no line of column names such as 'YYYY MM DD ... DHW'. Download a virtual "
            "station's daily data file from NOAA Coral Reef Watch, and leave it as it is."
        )
    names, first_row = header[0].split(), text.count("\n", 0, header.end()) + 1
    column = next(at for at, name in enumerate(names) if "DHW" in name)
    rows = []
    for row, line in enumerate(text[header.end() :].split("\n"), first_row):
        try:
            if cells := line.split():
                numbers = dict(zip(names, map(float, cells), strict=True))
                rows.append((np.datetime64(_iso(*cells[:3])), numbers[names[column]]))
        except ValueError:
            raise DataError(
                f"{path}, row {row} is not a date and {len(names) - 3} numbers. The file may be "
                "cut short or edited. Download it again."
            ) from None
    table = pd.DataFrame(rows, columns=["date", "dhw"]).astype({"date": "datetime64[s]"})
    # Missing days are given as negative numbers.
    valid = table["dhw"] >= 0
    if first := _FIRST_VALID.search(text):
        valid &= table["date"].astype(str) >= _iso(first[1], first[3], first[2])
    return table[valid].reset_index(drop=True)


def _iso(year: str, month: str, day: str) -> str:
    return f"{int(year):04}-{int(month):02}-{int(day):02}"
