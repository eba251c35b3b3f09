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


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not column.strip() or not equals:
        raise argparse.ArgumentTypeError(f"write it as COLUMN=VALUE, not {text!r}")
    return column.strip(), value.strip()


def _column_or_number(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
# These take one word each time, so that they can stand just before FILE.
_REPEATED = ("reef", "site", "total")
_WITHOUT = {
    "reef": "all rows are of one reef",
    "site": "average the sites of each reef",
    "group": "no column holds labels",
    "value": "each row is one point",
    "transect": "no further column tells samples apart",
}
_COLUMNS: dict[str, dict[str, Any]] = {
    "reef": {"help": "column of reef names; repeat it to join several"},
    "site": {"help": "column of sites within reefs; repeat it to join several"},
    "year": {"help": "column of years"},
    "date": {"help": "column of survey dates"},
    "cover": {"help": "columns, or labels of --group, to add up as cover", **_SEVERAL},
    "macroalgae": {"help": "the same for macroalgae", **_SEVERAL},
    "group": {"help": "column of labels in a long table"},
    "value": {"help": "column of numbers in a long table"},
    "total": {"help": "for counts: a number, a column or 'sum'", "type": _column_or_number},
    "transect": {"help": "columns that tell samples apart", **_SEVERAL},
    "latitude": {"help": "column of latitudes"},
    "longitude": {"help": "column of longitudes"},
    "region": {"help": "column of regions"},
    "covariates": {"help": "further columns to carry along", **_SEVERAL},
}
_FORMS: dict[str, dict[str, Any]] = {
    "where": {"metavar": "COLUMN=VALUE", "type": _condition, "help": "rows to keep", **_SEVERAL},
    "units": {"choices": ["percent", "fraction"]},
    "year_basis": {"choices": ["calendar", "report"], "help": "report years run July to June"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "03/04/2020 is 3 April"},
    "missing": {"metavar": "CODE", "help": "codes for 'not surveyed', such as -999", **_SEVERAL},
    "absent": {"choices": ["missing", "zero"], "help": "what a group without a value is"},
    "repeats": {"choices": ["mean", "sum"], "help": "how to join rows of one sample"},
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
        repeat: dict[str, Any] = {"action": "append"} if name in _REPEATED else {}
        columns.add_argument(f"--{name}", metavar="NAME", **options, **repeat)
        if name in _WITHOUT:
            columns.add_argument(f"--no-{name}", action="store_true", help=_WITHOUT[name])
    forms = parser.add_argument_group("what the file leaves open")
    for name, options in _FORMS.items():
        forms.add_argument(f"--{name.replace('_', '-')}", **options)


def surveys_from(args: argparse.Namespace) -> "Surveys":
    """Read and select the surveys that the arguments of `add_reading_arguments` describe."""
    from reefstan.surveys import read_surveys

    options = _options(args)
    try:
        with warnings.catch_warnings(record=True) as doubts:
            surveys = read_surveys(args.file, **options).select(reefs=args.reefs, years=args.years)
    except DataError as error:
        raise DataError(as_flags(str(error))) from None
    for doubt in doubts:
        warnings.warn(as_flags(str(doubt.message)), doubt.category, stacklevel=2)
    return surveys


def _options(args: argparse.Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in (*_COLUMNS, *_FORMS)}
    options = {name: option for name, option in options.items() if option is not None}
    options |= {name: options[name][0] for name in _REPEATED if len(options.get(name, ())) == 1}
    for name in (name for name in _WITHOUT if getattr(args, f"no_{name}")):
        if name in options:
            raise DataError(f"--{name} and --no-{name} contradict each other. Pass only one.")
        options[name] = False
    where: dict[str, list[str]] = {}
    for column, value in options.get("where", ()):
        where.setdefault(column, []).append(value)
    return options | {"rename": dict(options.get("rename", ())), "where": where}


def as_flags(message: str) -> str:
    """Rewrite the Python arguments that a message recommends as command-line flags."""

    known = "|".join((*_COLUMNS, *_FORMS, "years"))
    text = r"""(?:'[^']*'|"[^"]*")"""
    several = rf"\[(?:{text}|[^]'\"])*\]"
    value = rf"{text}|{several}|\{{{text}: (?:{text}|{several})\}}|True|False"
    message = re.sub(rf"\bset ({known})= to ({value})", r"pass \1=\2", message)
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
        value = [f"{key}={item}" for key, items in value.items() for item in _listed(items)]
    if name in _REPEATED and _listed(value):
        return " ".join(shlex.join([f"--{name}", str(item)]) for item in _listed(value))
    return shlex.join([f"--{name}", *map(str, _listed(value))])


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
