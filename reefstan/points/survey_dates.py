"""Survey dates, as column headings or cells, in decimal years."""

import calendar
import datetime as dt
import math
import re
from collections.abc import Sequence

import numpy as np

from reefstan.errors import DataError
from reefstan.tables.cells import to_number
from reefstan.tables.dates import FIRST_YEAR, LAST_YEAR, plain_year, read_date

_LONGEST_STUDY = 1000  # a smaller number is years since some origin, not a calendar year


def readings(label: str) -> tuple[float, float]:
    """A label in years, read day first and month first; NaN where that is impossible."""
    text = re.sub(r"^[XxYy](?=\d{4})", "", label)  # R puts a letter before a numeric heading
    plain = text if "." in text else text.replace(",", ".")
    number = math.nan if "%" in text else plain_year(text) or to_number(plain)
    if 0 <= number < _LONGEST_STUDY or FIRST_YEAR <= number <= LAST_YEAR:
        return float(number), float(number)
    by_day, by_month = read_date(text.replace("_", " "))
    return _decimal_year(by_day), _decimal_year(by_month)


def is_date(label: str) -> bool:
    """Whether a label is a date or a number of years."""
    return not np.isnan(readings(label)).all()


def is_calendar_date(label: str) -> bool:
    """Whether a label is a date or a calendar year, and not years since some origin."""
    return any(years > _LONGEST_STUDY for years in readings(label))


def in_years(labels: Sequence[str], where: str, dayfirst: bool | None) -> np.ndarray:
    """Read labels that belong together. `where` names them in a message."""
    both = np.array([readings(label) for label in labels]).reshape(-1, 2)
    if dayfirst is not None:
        both = both[:, [0 if dayfirst else 1]]
    possible = [column for column in both.T if not np.isnan(column).any()]
    if not possible:
        unread = np.isnan(both).all(axis=1)
        if not unread.any():
            examples = " and ".join(repr(labels[row]) for row in np.isnan(both).argmax(axis=0))
            raise DataError(f"{where}: {examples} mix day-first and month-first dates. {_ISO}")
        raise DataError(f"{where}: {labels[unread.argmax()]!r} is not a date. {_ISO}")
    times = possible[0]
    if (differ := times != possible[-1]).any():
        raise DataError(
            f"{where}: cannot tell the day from the month in {labels[differ.argmax()]!r}. Pass "
            "dayfirst=True for day/month/year or dayfirst=False for month/day/year."
        )
    if times.min() < _LONGEST_STUDY < times.max():
        raise DataError(
            f"{where}: {labels[times.argmax()]!r} is a calendar date but "
            f"{labels[times.argmin()]!r} is not. {_ISO}"
        )
    return times


def check_order(labels: Sequence[str], times: np.ndarray, where: str, remedy: str = "") -> None:
    """Refuse dates that do not increase, naming the one that is out of place."""
    backward = np.flatnonzero(np.diff(times) <= 0)
    if not len(backward):
        return
    odd = odd_one_out(times)
    odd = int(backward[0]) + 1 if odd is None else odd
    neighbours = [f"after {labels[odd - 1]!r}"] if odd else []
    neighbours += [f"before {labels[odd + 1]!r}"] if odd + 1 < len(labels) else []
    raise DataError(
        f"{where}: the date {labels[odd]!r} (read as {times[odd]:.2f}) is out of order or "
        f"repeated: it stands {' and '.join(neighbours)}. Put the dates in order, or say what it "
        f"means with dates={{{labels[odd]!r}: 'YYYY-MM-DD'}}.{remedy}"
    )


def odd_one_out(times: np.ndarray) -> int | None:
    """The position of the one date without which the others would increase."""
    for step in np.flatnonzero(np.diff(times) <= 0)[:1]:
        for position in (int(step) + 1, int(step)):
            if (np.diff(np.delete(times, position)) > 0).all():
                return position
    return None


_ISO = "Write dates like 2004-06-12, or correct one with dates={'as written': '2004-06-12'}."


def _decimal_year(date: dt.date | None) -> float:
    if date is None:
        return math.nan
    return date.year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))
