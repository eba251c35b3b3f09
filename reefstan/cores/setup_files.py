"""Reading a set-up from TOML or JSON, and the sea-level curve that it names."""

import json
import re
import tomllib
import warnings
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from reefstan._util.files import PathLike
from reefstan._util.outputs import guard
from reefstan.cores import columns
from reefstan.cores.setups import Setup, number
from reefstan.errors import DataError, ReefstanWarning, suggest
from reefstan.tables import Table, read_table, read_text

_REQUIRED = [field.name for field in fields(Setup) if field.default is MISSING]
_KEYS = [*(field.name for field in fields(Setup)), "sea_level_file", "setup"]


def read_setup(path: PathLike, *, sea_level: PathLike | None = None) -> Setup:
    """Read a set-up file, whose `sea_level_file` is looked for beside it.

    Args:
        path: TOML or JSON. A JSON file may hold the set-up under "inputs".
        sea_level: A sea-level file to use instead of the one that the set-up names.
    """
    file = Path(path).expanduser()
    values, folders = _parse(file), [file.parent]
    if isinstance(values.get("inputs"), dict):
        # Reference cases lie in a subfolder of the data that they share.
        values, folders = values["inputs"], [file.parent, file.resolve().parent.parent]
    try:
        for key in values:
            if key not in _KEYS:
                raise DataError(f"unknown key {key!r}.{suggest(key, _KEYS) or ' Remove it.'}")
        values.setdefault("name", values.pop("setup", file.stem))
        named = values.pop("sea_level_file", None)
        if sea_level is not None:
            values["sea_level_approximate"] = False
        elif (named is None) == ("sea_level" not in values):
            raise DataError("give either sea_level_file or sea_level, a list of [time, level].")
        elif named is not None:
            sea_level = _beside(str(named), folders)
        if absent := [key for key in _REQUIRED if key not in values and key != "sea_level"]:
            raise DataError(f"{', '.join(absent)} must be given. Add the missing keys.")
        if sea_level is not None:
            end = number("t_end_yr", values["t_end_yr"], 1e-9, np.inf)
            values["sea_level"] = _read_sea_level(sea_level, end)
        return Setup(**values)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from None


def _parse(file: Path) -> dict[str, Any]:
    text = read_text(file)
    is_json = file.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        values = json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        form = "JSON" if is_json else "TOML"
        raise DataError(f"{file.name} is not valid {form}: {error}. Correct it there.") from None
    if not isinstance(values, dict):
        raise DataError(f"{file.name} must hold keys and values, not a {type(values).__name__}.")
    return values


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise ValueError(f"the key {key!r} is given twice")
        values[key] = value
    return values


def _beside(name: str, folders: list[Path]) -> Path:
    relative = Path(name.replace("\\", "/")).expanduser()
    for folder in folders:
        if (folder / relative).is_file():
            return guard(folder / relative)
    raise DataError(
        f"the sea-level file {name!r} is not in {folders[0].resolve()}. Put it there, or pass "
        "sea_level= with its path."
    )


def _read_sea_level(path: PathLike, end: float) -> list[list[float]]:
    """Times count from the start of the run, unless their heading says that they are ages."""
    table = read_table(path, header=None)
    if not columns.is_headless(table):
        table = columns.without_units_row(read_table(path))
    time, level = _time_and_level(table)
    times = columns.measured(table, time, columns.YEARS)
    levels = columns.measured(table, level, columns.METRES)
    if {"age", "bp", "ybp", "ka", "kya", "ago", "before"} & set(columns.words(time)):
        times = end - times
    elif abs(levels[times.argmin()]) < 0.1 and levels[times.argmax()] < -1:
        warnings.warn(
            f"{table.source} starts at today's sea level and ends {-levels[times.argmax()]:g} m "
            "below it. If its times are ages before present, head their column 'age'.",
            ReefstanWarning,
            stacklevel=3,
        )
    pairs: list[list[float]] = np.column_stack([times, levels]).tolist()
    return pairs


def _time_and_level(table: Table) -> tuple[str, str]:
    levels = [h for h in table.columns if re.search(r"level|rsl|height|elev", h.lower())]
    others = [h for h in table.columns if h not in levels]
    if len(table.columns) == 2:
        return (others[0], levels[0]) if len(levels) == 1 else (table.columns[0], table.columns[1])
    times = [h for h in others if {"time", "age", *columns.YEARS} & set(columns.words(h))]
    if len(times) != 1 or len(levels) != 1:
        raise DataError(
            f"cannot tell the time and the sea level among the columns of {table.source} "
            f"({', '.join(table.columns)}). Keep two, headed age and sea_level."
        )
    return times[0], levels[0]
