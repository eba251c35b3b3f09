"""The arguments with which every command reads and selects surveys."""

import argparse
import ast
import re
import shlex
import warnings
from typing import TYPE_CHECKING, Any

from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.surveys import Surveys


def _year_range(text: str) -> tuple[int | None, int | None]:
    match = re.fullmatch(r"(\d{4})?\s*([-:–,]|\.\.)?\s*(\d{4})?", text.strip())
    if not match or not (match[1] or match[3]) or (match[3] and not match[2]):
        raise argparse.ArgumentTypeError(f"write years like 1995-2004, 2010- or 2004, not {text!r}")
    first, last = (int(end) if end else None for end in (match[1], match[3]))
    return first, last if match[2] else first


def _renaming(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not old.strip() or not new.strip():
        raise argparse.ArgumentTypeError(f"write it as OLD=NEW, not {text!r}")
    return old.strip(), new.strip()


def _column_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_COLUMNS: dict[str, dict[str, Any]] = {
    "reef": {"help": "column of reef names"},
    "site": {"help": "column of sites within reefs"},
    "year": {"help": "column of years"},
    "date": {"help": "column of survey dates"},
    "cover": {"help": "columns, or labels of --group, to add up as cover", **_SEVERAL},
    "macroalgae": {"help": "the same for macroalgae", **_SEVERAL},
    "group": {"help": "column of labels in a long table"},
    "value": {"help": "column of numbers in a long table"},
    "total": {"help": "column or number of points, for counts", "type": _column_or_number},
    "transect": {"help": "columns that tell replicates apart", **_SEVERAL},
    "latitude": {"help": "column of latitudes"},
    "longitude": {"help": "column of longitudes"},
    "region": {"help": "column of regions"},
    "covariates": {"help": "further columns to carry along", **_SEVERAL},
}
_FORMS: dict[str, dict[str, Any]] = {
    "units": {"choices": ["percent", "fraction"]},
    "year_basis": {"choices": ["calendar", "report"], "help": "report years run July to June"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "03/04/2020 is 3 April"},
    "missing": {"metavar": "CODE", "help": "codes for 'not surveyed', such as -999", **_SEVERAL},
    "absent": {"choices": ["missing", "zero"], "help": "what a label without a row means"},
    "repeats": {"choices": ["mean", "sum"], "help": "how to join rows of one transect"},
    "rename": {"metavar": "OLD=NEW", "type": _renaming, "help": "respell reefs", **_SEVERAL},
    "fill_down": {"action": "store_true", "help": "a blank reef, site or year means 'as above'"},
    "labelset": {"metavar": "FILE", "help": "a ReefCloud project's label set"},
    "simulated": {"action": "store_true", "help": "label the surveys as simulated"},
    "sheet": {"metavar": "NAME", "help": "a workbook's sheet"},
    "header": {"metavar": "ROW", "type": int, "help": "the row that holds the column names"},
    "encoding": {"metavar": "NAME", "help": "a code page such as cp1250"},
    "delimiter": {"metavar": "MARK", "help": "one character, 'tab' or 'whitespace'"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "'.' or ','"},
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, --reefs, --years and a flag for each argument of `read_surveys`."""
    parser.add_argument("file", metavar="FILE", help="surveys as CSV, TSV or xlsx")
    chosen = parser.add_argument_group("which surveys")
    chosen.add_argument("--reefs", metavar="NAME", help="keep only these reefs", **_SEVERAL)
    chosen.add_argument(
        "--years", metavar="FIRST-LAST", type=_year_range, help="keep only these years, inclusive"
    )
    columns = parser.add_argument_group("columns, where they are not recognised")
    for name, options in _COLUMNS.items():
        columns.add_argument(f"--{name}", metavar="NAME", **options)
    forms = parser.add_argument_group("what the file leaves open")
    for name, options in _FORMS.items():
        forms.add_argument(f"--{name.replace('_', '-')}", **options)


def surveys_from(args: argparse.Namespace) -> "Surveys":
    """Read and select the surveys that the arguments of `add_reading_arguments` describe."""
    from reefstan.surveys import read_surveys

    options = {name: getattr(args, name) for name in (*_COLUMNS, *_FORMS)}
    options = {name: option for name, option in options.items() if option is not None}
    options["rename"] = dict(options.get("rename", ()))
    try:
        with warnings.catch_warnings(record=True) as doubts:
            surveys = read_surveys(args.file, **options).select(reefs=args.reefs, years=args.years)
    except DataError as error:
        raise DataError(as_flags(str(error))) from None
    for doubt in doubts:
        warnings.warn(as_flags(str(doubt.message)), doubt.category, stacklevel=2)
    return surveys


def as_flags(message: str) -> str:
    """Rewrite the Python arguments that a message recommends as command-line flags."""

    known = "|".join((*_COLUMNS, *_FORMS, "years"))
    text = r"""(?:'[^']*'|"[^"]*")"""
    value = rf"{text}|\[[^]]*\]|\{{{text}: {text}\}}|True|False"
    return re.sub(rf"(?<= )({known})=({value})?", _flag, message)


def _flag(match: re.Match[str]) -> str:
    name = match[1].replace("_", "-")
    try:
        value = ast.literal_eval(match[2] or "[]")
    except (ValueError, SyntaxError):
        return match[0]
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    if isinstance(value, dict):
        value = [f"{old}={new}" for old, new in value.items()]
    return shlex.join([f"--{name}", *map(str, value if isinstance(value, list) else [value])])
