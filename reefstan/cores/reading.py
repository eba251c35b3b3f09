"""Reading core logs and radiometric dates."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan.cores import columns
from reefstan.cores.columns import METRES, YEARS
from reefstan.cores.records import Core, Dates
from reefstan.cores.setups import NO_GROWTH, SEDIMENT, number
from reefstan.errors import DataError, check_choice, suggest
from reefstan.tables import Table, name_key, read_table
from reefstan.tables.cells import to_number
from reefstan.tables.read import Source
from reefstan.tables.table import listing

_DEPTH = ("depth", "sample depth")
_AGE = ("age",)
_TOP = ("top", "top depth", "depth top", "from", "depth from", "from depth", "upper")
_BOTTOM = ("bottom", "bottom depth", "depth bottom", "base", "to", "depth to", "to depth", "lower")
_CLASS = ("class", "assemblage", "facies", "label", "lithology", "code")
_SD = ("sd", "error", "age error", "age sd", "sigma", "1 sigma", "1σ", "error 1σ", "uncertainty")
_TWO_SD = ("2 sigma", "2σ", "2 sd", "error 2σ", "error 2 sigma", "error 2 sd", "2σ error")
_CORE = ("core", "core id", "core name", "hole", "borehole")
_GAPS = {"gap", "unrecovered", "notrecovered", "norecovery", "coreloss", "nocore", "void", "cavity"}

# The two codings of Pall et al.'s headerless files: sevenths, and whole numbers.
_THREE = ("shallow", "moderate_deep", "deep")
_SEVENTHS = (*(f"windward_{a}" for a in _THREE), SEDIMENT, *(f"leeward_{a}" for a in _THREE))
_WHOLE = (*_THREE, SEDIMENT, NO_GROWTH)
# No core of a reef that the model can describe is this many metres long.
_DEEPEST = 500


def read_core(
    source: Source,
    *,
    depth: str | None = None,
    top: str | None = None,
    bottom: str | None = None,
    label: str | None = None,
    core: str | None = None,
    axis: str | None = None,
    classes: Mapping[Any, str | None] | None = None,
    spacing: float = 0.2,
    simulated: bool = False,
    **table_options: Any,
) -> Core:
    """Read a core logged as points (depth, class) or as intervals (top, bottom, class).

    Rows may come in any order and at any spacing. Unrecovered core is left out, left blank or
    labelled "gap". Depths are metres below present sea level, unless the heading names a unit.

    Args:
        source: A text file, an xlsx workbook or a DataFrame.
        depth: The column of positions, if its name is unusual. Likewise `top`, `bottom` and
            `label`, the column of classes.
        core: Which core to read, if a `core` column names several.
        axis: "age" for a time structure, whose positions are years before present.
        classes: Renames the file's labels or codes. None marks unrecovered core.
        spacing: Intervals are sampled about every `spacing` metres, and at least once.
        simulated: Label the core as simulated. A `simulated` column does the same.
        table_options: `sheet`, `encoding`, `delimiter`, `decimal`, `header` or `missing`.
    """
    if axis is not None:
        check_choice("axis", axis, ["depth", "age"])
    table = _one_core(columns.without_units_row(_read(source, table_options)), core)
    headless = columns.is_headless(table)
    if headless and label is None:
        if len(table.columns) != 2:
            raise DataError(
                f"{table.source} has {len(table.columns)} columns and no header. Add a first row "
                "such as 'depth,class' or 'top,bottom,class'."
            )
        depth, label = table.columns
    label = columns.find(table, label, _CLASS)
    if label is None:
        raise columns.missing_column(table, "class", "label")
    names = _labels(table, label, classes, coded=headless)
    if not names.any():
        raise DataError(f"{table.source} has no recovered core: every class is blank or a gap.")
    table, names = table.take(names != ""), names[names != ""]

    if depth is None and axis != "age":
        top, bottom = columns.find(table, top, _TOP), columns.find(table, bottom, _BOTTOM)
    if top and bottom and depth is None:
        frame = _sample_intervals(table, top, bottom, names, spacing)
    else:
        frame = _points(table, depth, axis, names)
    if "depth" in frame:
        _check_depths(table, frame["depth"].to_numpy())
    simulated = simulated or columns.is_simulated(table)
    return Core(frame=frame, name=core or table.source, simulated=simulated)


def read_dates(
    source: Source,
    *,
    depth: str | None = None,
    age: str | None = None,
    sd: str | None = None,
    core: str | None = None,
    simulated: bool = False,
    **table_options: Any,
) -> Dates:
    """Read radiometric dates: depth, calibrated age before present, and its SD.

    An error column headed "2 sigma" is halved. The other arguments are as in `read_core`.
    """
    table = _one_core(columns.without_units_row(_read(source, table_options)), core)
    found = {
        "depth": columns.find(table, depth, _DEPTH),
        "age": columns.find(table, age, _AGE),
        "sd": columns.find(table, sd, (*_SD, *_TWO_SD)),
    }
    for option, column in found.items():
        if column is None:
            raise columns.missing_column(table, option, option)
    depth, age, sd = map(str, found.values())
    errors = columns.measured(table, sd, YEARS, default=columns.unit(age, YEARS))
    if re.search(r"2(σ|s)", name_key(sd)):
        errors = errors / 2
    if (errors <= 0).any():
        raise table.error(sd, errors <= 0, "not a positive error", "Give each date's SD in years.")
    frame = pd.DataFrame(
        {
            "depth": columns.measured(table, depth, METRES),
            "age": columns.measured(table, age, YEARS),
            "sd": errors,
        }
    )
    _check_depths(table, frame["depth"].to_numpy())
    return Dates(frame=frame, name=table.source, simulated=simulated or columns.is_simulated(table))


def _read(source: Source, options: dict[str, Any]) -> Table:
    expect = (*_DEPTH, *_TOP, *_BOTTOM, *_CLASS, *_AGE, *_SD)
    if "header" in options or isinstance(source, pd.DataFrame):
        return read_table(source, expect=expect, **options)
    table = read_table(source, expect=expect, header=None, **options)
    if len(table.columns) == 1 and "delimiter" not in options:
        # The reader takes spaces for separators only between numbers.
        return _read(source, options | {"delimiter": "whitespace"})
    return table if columns.is_headless(table) else read_table(source, expect=expect, **options)


def _one_core(table: Table, wanted: str | None) -> Table:
    column = columns.find(table, None, _CORE)
    if column is None:
        return table
    cells = table.text(column)
    names = list(dict.fromkeys(filter(None, cells)))
    if wanted is None and len(names) <= 1:
        return table
    if wanted not in names:
        raise DataError(
            f"{table.source} holds the cores {listing(map(repr, names), 20)}. Pass core= with "
            f"one of them.{suggest(wanted, names) if wanted else ''}"
        )
    if len(names) == 1:
        return table
    if (cells == "").any():
        raise table.error(column, cells == "", "no core is named", "Name it on every row.")
    return table.take(cells == wanted)


def _labels(
    table: Table, column: str, classes: Mapping[Any, str | None] | None, *, coded: bool
) -> NDArray[np.object_]:
    """Each row's class, or "" for unrecovered core."""
    cells = table.text(column)
    gaps = table.missing(column) | np.array([name_key(cell) in _GAPS for cell in cells])
    names = np.where(gaps, "", cells).astype(object)
    if classes:
        renamed = {_label_key(old): new or "" for old, new in classes.items()}
        pairs = zip(cells, names, strict=True)
        return np.array([renamed.get(_label_key(cell), name) for cell, name in pairs], object)
    if coded and not gaps.all() and not any(math.isnan(to_number(cell)) for cell in cells[~gaps]):
        names[~gaps] = _decode(table.take(~gaps), column)
    return names


def _label_key(label: Any) -> str | float:
    code = to_number(str(label))
    return name_key(label) if math.isnan(code) else code


def _decode(table: Table, column: str) -> list[str]:
    codes = table.numbers(column)
    remedy = "Pass classes= to say what each code means."
    if (codes == 1).all():
        raise table.error(column, [0], "a code of 1 alone is shallow or leeward deep", remedy)
    scale, names = (7, _SEVENTHS) if np.median(np.unique(codes)) < 1 else (1, _WHOLE)
    places = np.round(codes * scale)
    unknown = (np.abs(codes * scale - places) > 0.04) | (places < 1) | (places > len(names))
    if unknown.any():
        raise table.error(column, unknown, "not a known class code", remedy)
    return [names[int(place) - 1] for place in places]


def _points(
    table: Table, column: str | None, axis: str | None, names: NDArray[np.object_]
) -> pd.DataFrame:
    if column is None and axis != "age" and (column := columns.find(table, None, _DEPTH)):
        axis = "depth"
    if column is None and axis != "depth" and (column := columns.find(table, None, _AGE)):
        axis = "age"
    if column is None:
        raise columns.missing_column(table, axis or "depth (or top and bottom)", "depth")
    if axis is None:
        long = table.numbers(column, required=True).max() > _DEEPEST
        axis = "age" if long and NO_GROWTH in names else "depth"
    at = columns.measured(table, column, METRES if axis == "depth" else YEARS)
    if (twice := pd.Series(at).duplicated(keep=False).to_numpy()).any():
        raise table.error(column, twice, f"the same {axis} twice", "Keep one row for each.")
    return pd.DataFrame({axis: at, "class": names})


def _sample_intervals(
    table: Table, top: str, bottom: str, names: NDArray[np.object_], spacing: float
) -> pd.DataFrame:
    """Cut each interval into equal pieces and sample their middles, clear of the contacts."""
    spacing = number("spacing", spacing, 0.001, 100)
    unit = columns.unit(top, METRES, columns.unit(bottom, METRES))
    upper, lower = (columns.measured(table, column, METRES, unit) for column in (top, bottom))
    _check_depths(table, np.concatenate([upper, lower]))
    if (upper > lower).all():  # logged from the base upward
        upper, lower = lower, upper
    if (upper >= lower).any():
        raise table.error(bottom, upper >= lower, f"not below {top!r}", "Correct the interval.")
    order = np.argsort(upper)
    if (clash := np.flatnonzero(upper[order][1:] < lower[order][:-1])).size:
        rows = order[[clash[0], clash[0] + 1]]
        raise table.error(top, rows, "these intervals overlap", "Give each depth one class.")
    samples = []
    for start, end, name in zip(upper, lower, names, strict=True):
        count = max(1, round((end - start) / spacing))
        samples += [(start + (i + 0.5) * (end - start) / count, name) for i in range(count)]
    return pd.DataFrame(samples, columns=["depth", "class"]).round(9)


def _check_depths(table: Table, depths: NDArray[np.float64]) -> None:
    if np.median(depths) < 0 or depths.min() < -_DEEPEST:
        raise DataError(
            f"{table.source} has negative depths, down to {depths.min():g}. Depths count down "
            "from present sea level, so change the sign of elevations."
        )
    if depths.max() > _DEEPEST:
        raise DataError(
            f"{table.source} reaches a depth of {depths.max():g} m. Put the unit in the heading, "
            "as in depth_cm, or pass axis='age' if these are years before present."
        )
