"""Dates, seasons and years as they are typed, exported or mangled by spreadsheets."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

FIRST_YEAR, LAST_YEAR = 1850, 2200

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january janv janvier ene enero janeiro januar januari",
            "feb february fév févr février febrero fev fevereiro februar februari",
            "mar march mars marzo março mär märz mrz maret",
            "apr april avr avril abr abril",
            "may mai mayo maio mei",
            "jun june juin junio junho juni",
            "jul july juil juillet julio julho juli",
            "aug august août ago agosto agu agustus",
            "sep sept september septembre septiembre set setembro",
            "oct october octobre octubre out outubro okt oktober",
            "nov november novembre noviembre novembro",
            "dec december déc décembre dic diciembre dez dezembro dezember des desember",
        ),
        start=1,
    )
    for name in names.split()
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:t|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:[a-z]{1,4})?(?:[+-]\d\d(?::?\d\d)?)?$"
)
_SEASON = re.compile(r"(\d{4})\s*[-/–_]?\s*(\d{2}|\d{4})")
_YEAR = re.compile(r"(\d)[,. ]?(\d{3})(?:[.,]0+)?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
# 1960 to 2099. Starting here keeps a mistyped year such as 20004 from passing as a date.
_SERIALS = range(21916, 73051)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


class Readings(NamedTuple):
    """A cell as a day-first and as a month-first date; None where that is impossible."""

    day_first: dt.date | None
    month_first: dt.date | None


def read_date(cell: str) -> Readings:
    """Read a date both ways. A month with no day, such as May-93, is its 15th."""
    if serial := serial_date(cell):
        return Readings(serial, serial)
    text = _TIME.sub("", _WEEKDAY.sub("", cell.casefold()))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de)\b|[年月日]", " ", text)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    parts = re.findall(r"\d+|[^\d\s/.,'-]+", text)
    numbers = [part for part in parts if part.isdecimal() and len(part) <= 4]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    date = None
    if len(numbers) + len(months) != len(parts):
        return Readings(None, None)
    if len(months) == 1 and len(numbers) == 1:
        date = _date(numbers[0], months[0], 15)
    elif len(months) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        date = _date(year, months[0], int(day))
    elif not months and len(numbers) == 2 and max(map(len, numbers)) == 4 and "." not in text:
        year, month = sorted(numbers, key=len, reverse=True)
        date = _date(year, int(month), 15)
    elif not months and len(numbers) == 3:
        first, second, third = numbers
        if len(first) < 4:
            return Readings(
                _date(third, int(second), int(first)), _date(third, int(first), int(second))
            )
        date = _date(first, int(second), int(third))
    return Readings(date, date)


def _date(year: str, month: int, day: int) -> dt.date | None:
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= 60 else 2000
    if not (FIRST_YEAR <= number <= LAST_YEAR and 1 <= month <= 12):
        return None
    return (
        dt.date(number, month, day) if 1 <= day <= calendar.monthrange(number, month)[1] else None
    )


def serial_date(cell: str) -> dt.date | None:
    """Read Excel's count of days, such as 34132 for 12 June 1993."""
    match = _SERIAL.fullmatch(cell)
    if match and int(match[1]) in _SERIALS:
        return _EXCEL_EPOCH + dt.timedelta(days=int(match[1]))
    return None


def plain_year(cell: str) -> int | None:
    """Read 1993, also when a spreadsheet has written it as 1993.0 or 1,993."""
    match = _YEAR.fullmatch(cell)
    year = int(match[1] + match[2]) if match else 0
    return year if FIRST_YEAR <= year <= LAST_YEAR else None


def season_end(cell: str) -> int | None:
    """Read a season such as 199293, 1992/93 or 1992-1993 as the year in which it ends."""
    match = _SEASON.fullmatch(re.sub(r"[.,]0+$|[,.](?=\d{3}$)", "", cell))
    if not match:
        return None
    end = int(match[1]) + 1
    return end if str(end).endswith(match[2]) and FIRST_YEAR <= end <= LAST_YEAR else None


def read_years(values: Sequence[str]) -> list[int]:
    """Read each distinct cell as a year, or 0, judging doubtful forms by the others."""
    plain = [plain_year(value) for value in values]
    seasons = [season_end(value) for value in values]
    days = [day or month for day, month in map(read_date, values)]
    # 2001-02 is a season unless it stands among months such as 2001-07.
    if any(
        day and not end and len(v) == 7 for v, end, day in zip(values, seasons, days, strict=True)
    ):
        seasons = [None] * len(values)
    # Among years, a five-digit number is a slip of the finger rather than an Excel date.
    if any(plain):
        days = [None if serial_date(v) else day for v, day in zip(values, days, strict=True)]
    return [
        year or end or (day.year if day else 0)
        for year, end, day in zip(plain, seasons, days, strict=True)
    ]
