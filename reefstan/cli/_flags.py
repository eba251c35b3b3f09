"""Flags that several commands share, so that one act has one flag."""

import argparse
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from reefstan.errors import DataError, ReefstanWarning
from reefstan.results.options import Option
from reefstan.results.registry import MODELS, find_model

SAMPLER: dict[str, dict[str, Any]] = {
    "seed": {"type": int, "metavar": "N", "help": "default: 1"},
    "chains": {"type": int, "metavar": "N", "help": "independent runs of the sampler (default: 4)"},
    "warmup": {"type": int, "metavar": "N", "help": "iterations discarded from each chain"},
    "draws": {
        "type": int,
        "metavar": "N",
        "help": "per chain (default: until the diagnostics pass)",
    },
    "max_draws": {"type": int, "metavar": "N", "help": "per chain, at most, without --draws"},
    "target_accept": {"type": float, "metavar": "P", "help": "raise it against divergences"},
    "max_depth": {"type": int, "metavar": "N", "help": "a draw takes at most 2^N steps"},
    "cores": {"type": int, "metavar": "N", "help": "processor cores to use (default: all)"},
    "engine": {"choices": ["cmdstan", "stanli"], "help": "default: CmdStan if it is installed"},
}
TEMPERING: dict[str, dict[str, Any]] = {
    "runs": {"type": int, "metavar": "N", "help": "independent runs, which are the chains"},
    "rungs": {"type": int, "metavar": "N", "help": "on each ladder; 1 is no tempering"},
    "thin": {"type": int, "metavar": "N", "help": "iterations between draws"},
    "checkpoint": {"metavar": "FILE", "help": "save progress here, and resume from it"},
}
QUIET = {"quiet": {"action": "store_true", "help": "show no progress"}}
# How a table is saved, where the file does not show it.
TABLE_FORM: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "a workbook's sheet"},
    "encoding": {"metavar": "NAME", "help": "a code page such as cp1250"},
    "delimiter": {"metavar": "MARK", "help": "one character, 'tab' or 'whitespace'"},
}
HEADER_AND_DECIMAL: dict[str, dict[str, Any]] = {
    "header": {"type": int, "metavar": "ROW", "help": "the row that holds the column names"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "'.' or ','"},
}
# Dozens of flags would bury the description in --help, and the message after a mistake.
SHORT_USAGE = "%(prog)s FILE [options]"
# Keeps a model's options apart from the reader's arguments of the same name.
_PREFIX = "model_"


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named arguments that the user gave."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def add_flags(parser: Any, flags: Mapping[str, Mapping[str, Any]]) -> None:
    """Add each flag, by its name in Python, to a parser or a group."""
    for name, arguments in flags.items():
        parser.add_argument(flag_of(name), **arguments)


def add_sampler_flags(parser: argparse.ArgumentParser, *, without: Sequence[str] = ()) -> None:
    """The flags of Stan's sampler, and --quiet."""
    flags = {name: arguments for name, arguments in SAMPLER.items() if name not in without}
    add_flags(parser.add_argument_group("sampling"), flags | QUIET)


def add_ahead_flag(parser: argparse.ArgumentParser, *older: str, **arguments: Any) -> None:
    """--ahead, with the `older` names that this command has for it."""
    parser.add_argument("--ahead", *older, **{"type": int, "metavar": "YEARS", **arguments})


def sampler_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `reefstan.fit` that the flags of `add_sampler_flags` gave."""
    return given(args, SAMPLER) | {"progress": not args.quiet}


def add_model_flags(
    parser: argparse.ArgumentParser, models: Iterable[str] = MODELS, *, without: Sequence[str] = ()
) -> None:
    """A flag for each option of the models. One that they share is listed under the first."""
    added: set[str] = set()
    for model in models:
        flags = {
            flag: {"dest": _PREFIX + name, **arguments}
            for name, option in MODELS[model].options_class.offered().items()
            for flag, arguments in _flags(name, option).items()
            if name not in without
        }
        shared = ", ".join(flag for flag in flags if flag in added)
        note = f"takes {shared}, as above" if shared else None
        group = parser.add_argument_group(f"the {model} model", note)
        for flag, arguments in flags.items():
            if flag not in added:
                group.add_argument(flag, **arguments)
        added.update(flags)


def _flags(name: str, option: Option) -> dict[str, dict[str, Any]]:
    """The options dataclass checks the choices, so argparse only shows them."""
    default = option.default
    own: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    if not isinstance(default, bool):
        kind = (option.flag or {}).get("type", str if default is None else type(default))
        listed = ",".join([*option.choices, *["FILE"] * option.file])
        word = {int: "N", float: "X"}.get(kind, "NAME")
        own = {"type": kind, "metavar": f"{{{listed}}}" if listed else word}
    flags = {} if option.flag is None else {flag_of(name): own | dict(option.flag)}
    text = option.help if default is None else f"{option.help} (default: {default})"
    return {
        flag: {"help": text.replace("%", "%%"), **arguments}
        for flag, arguments in (flags | dict(option.other_flags)).items()
    }


def model_options(args: argparse.Namespace, models: Sequence[str]) -> dict[str, dict[str, Any]]:
    """For each model, the options that the flags gave it. A flag that none takes is refused."""
    flagged = given(args, (name for name in vars(args) if name.startswith(_PREFIX)))
    values = {name.removeprefix(_PREFIX): value for name, value in flagged.items()}
    values |= _covariate_columns(args, values, models)
    for name in values:
        takers = [model for model in MODELS if name in _flagged_options(model)]
        if not set(takers) & set(models):
            raise DataError(
                f"Only the {' or '.join(takers)} model takes {name}. Name it with --model."
            )
    options = {m: {k: v for k, v in values.items() if k in _flagged_options(m)} for m in models}
    for model, own in options.items():
        MODELS[model].options(own)
    return options


def _covariate_columns(
    args: argparse.Namespace, values: Mapping[str, Any], models: Sequence[str]
) -> dict[str, list[str]]:
    """The reader's --covariates are a model's too, unless another option has a use for them."""
    effects = [word.partition("=")[2].casefold().split(",") for word in values.get("effects", ())]
    unused = [name for name in args.covariates or () if name not in values.values()]
    columns = [name for name in unused if not any(name.casefold() in used for used in effects)]
    if not columns:
        return {}
    if "covariates" in values:
        raise DataError("Give either --covariate-file or --covariates, not both.")
    if any("covariates" in _flagged_options(model) for model in models):
        return {"covariates": columns}
    message = f"The {models[0]} model takes no covariates, so --covariates only reads the columns."
    if "effects" in _flagged_options(models[0]):
        message += " To put them on a rate, name them in --effects."
    warnings.warn(message, ReefstanWarning, stacklevel=2)
    return {}


def _flagged_options(model: str) -> list[str]:
    offered = find_model(model).options_class.offered()
    return [name for name, option in offered.items() if _flags(name, option)]
