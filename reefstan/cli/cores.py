"""`reefstan cores`: infer reef history from a fossil core."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan._util.outputs import check_writable
from reefstan.cli._flags import (
    HEADER_AND_DECIMAL,
    QUIET,
    SAMPLER,
    TABLE_FORM,
    TEMPERING,
    add_flags,
    given,
)
from reefstan.cli._output import (
    add_report_flags,
    add_save_flag,
    check_outputs,
    command_line,
    write_report,
)
from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.cores import Core

_READING: dict[str, dict[str, Any]] = {
    "depth": {"metavar": "COLUMN", "help": "the column of depths"},
    "top": {"metavar": "COLUMN", "help": "the column of interval tops"},
    "bottom": {"metavar": "COLUMN", "help": "the column of interval bottoms"},
    "label": {"metavar": "COLUMN", "help": "the column of classes"},
    "core": {"metavar": "NAME", "help": "which core, if the file holds several"},
    "axis": {"choices": ("depth", "age"), "help": "what the positions are"},
    "spacing": {"type": float, "metavar": "METRES", "help": "of samples in intervals (0.2)"},
    **TABLE_FORM,
    **HEADER_AND_DECIMAL,
}
_SAMPLING: dict[str, dict[str, Any]] = {
    "seed": SAMPLER["seed"] | {"default": 1},
    "warmup": SAMPLER["warmup"] | {"help": "iterations discarded (default: 20000)"},
    "draws": SAMPLER["draws"] | {"help": "kept from each run (default: 1000)"},
    **TEMPERING,
    "proposal": {"choices": ("adaptive", "fixed"), "help": "default: adaptive"},
    "cores": SAMPLER["cores"],
    "mislabelling": {"type": float, "help": "the chance that a label is wrong (default: 0.05)"},
}


def add_parser(subparsers: Any) -> None:
    """Register the command and its four actions."""
    parser = subparsers.add_parser(
        "cores",
        help="infer reef history from a fossil core",
        description="Fit a model of reef growth to a fossil core. To try it: "
        "reefstan cores example reef",
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    example = actions.add_parser("example", help="write a set-up and a simulated core to try")
    example.add_argument("folder", help="where to write them")
    example.set_defaults(run=run_example)

    inspect = actions.add_parser("inspect", help="show how a core is read, and check it")
    _add_reading(inspect)
    _add_setup(inspect, nargs="?")
    inspect.set_defaults(run=partial(_with_flags, run_inspect))

    simulate = actions.add_parser("simulate", help="grow a reef and write its simulated core")
    _add_setup(simulate)
    simulate.add_argument("output", help="the CSV file to write")
    simulate.add_argument(
        "--axis", choices=("depth", "age"), default="depth", help="default: depth"
    )
    simulate.add_argument("--spacing", type=float, help="metres or years between samples")
    simulate.set_defaults(run=partial(_with_flags, run_simulate))

    fit = actions.add_parser("fit", help="estimate the parameters and the reef's history")
    _add_reading(fit)
    _add_setup(fit)
    _add_fitting(fit)
    fit.set_defaults(run=partial(_with_flags, run_fit))


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the core: depth and class, or top, bottom and class")
    group = parser.add_argument_group("reading")
    add = group.add_argument
    add("--classes", nargs="+", action="extend", metavar="OLD=NEW", help="rename labels or codes")
    add("--simulated", action="store_true", help="label the core as simulated")
    add_flags(group, _READING)


def _add_setup(parser: argparse.ArgumentParser, **options: Any) -> None:
    parser.add_argument("setup", help="the set-up, as TOML or JSON", **options)
    parser.add_argument("--sea-level", metavar="FILE", help="a curve to replace the set-up's")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--free", nargs="+", default=["all"], metavar="NAME", help="what to estimate (all)")
    add("--dates", metavar="FILE", help="radiometric dates: depth, age and sd")
    add("--prior", nargs=3, action="append", metavar=("NAME", "LOW", "HIGH"), help="a prior range")
    add("--folds", type=int, help="also score held-out intervals, with this many more fits")
    add_save_flag(parser)
    add_report_flags(parser)
    add_flags(parser.add_argument_group("sampling"), _SAMPLING | QUIET)


def run_example(arguments: argparse.Namespace) -> None:
    """Write the example's four files, and say how to fit them."""
    from reefstan._util.files import write_text
    from reefstan._util.resources import data_file
    from reefstan.cores.examples import SETUP_FILES, example

    folder = Path(arguments.folder).expanduser()
    setup, sea_level = (folder / Path(name).name for name in SETUP_FILES)
    core, dates = folder / "simulated_core.csv", folder / "simulated_dates.csv"
    for path in (setup, sea_level, core, dates):
        if path.exists():
            raise DataError(f"{path} already exists. Name a new folder.")
    for name, path in zip(SETUP_FILES, (setup, sea_level), strict=True):
        write_text(data_file(name).read_text(encoding="utf-8"), path)
    reef = example()
    reef.core.to_csv(core)
    reef.dates.to_csv(dates)
    command = ["reefstan", "cores", "fit", core, setup, "--dates", dates, "--free", "rates"]
    print("Wrote a set-up, an approximate sea level, and a simulated core with dates. Next:")
    print(" ", command_line(*command, "--report", folder / "report.html"))


def run_inspect(arguments: argparse.Namespace) -> None:
    """Print the core as runs of one class, and the labels that the set-up cannot grow."""
    core = _read(arguments)
    frame = core.frame[::-1]
    units = frame.groupby((frame["class"] != frame["class"].shift()).cumsum())
    table = units[core.axis].agg(["min", "max", "size"]).set_axis(["from", "to", "samples"], axis=1)
    print(core, table.assign(**{"class": units["class"].first()}).to_string(index=False), sep="\n")
    if arguments.setup:
        from reefstan.cores import read_setup
        from reefstan.cores.observations import describe_ungrowable, ungrowable

        impossible = ungrowable(core, read_setup(arguments.setup, sea_level=arguments.sea_level))
        fine = "The set-up's water depths allow every label."
        print(describe_ungrowable(core, impossible) if len(impossible) else fine)


def run_simulate(arguments: argparse.Namespace) -> None:
    """Write the core that a set-up grows."""
    from reefstan import cores

    setup = cores.read_setup(arguments.setup, sea_level=arguments.sea_level)
    check_writable(arguments.output)
    reef = cores.simulate(setup)
    written = reef.core(axis=arguments.axis, spacing=arguments.spacing).to_csv(arguments.output)
    print(f"{reef}\nWrote {written}")


def run_fit(arguments: argparse.Namespace) -> None:
    """Fit, save, and print the estimates and the misclassification."""
    from reefstan import cores
    from reefstan.cores.fitting import fold_of

    core, setup = _read(arguments), cores.read_setup(arguments.setup, sea_level=arguments.sea_level)
    check_outputs(arguments)
    options = given(arguments, _SAMPLING)
    checkpoint = options.pop("checkpoint", None)
    options |= {
        "free": arguments.free,
        "dates": arguments.dates and cores.read_dates(arguments.dates, core=arguments.core),
        "priors": cores.Priors(**_prior_ranges(arguments.prior or [])),
        "progress": not arguments.quiet,
    }
    if arguments.folds is not None:
        fold_of(core, arguments.folds, None)
    fit = cores.fit(core, setup, checkpoint=checkpoint, **options)
    if arguments.output:
        print(f"Fit: {fit.save(arguments.output)}")
    show = {"index": False, "float_format": "{:.4g}".format, "na_rep": ""}
    print(repr(fit), fit.summary().to_string(**show), sep="\n")
    print("\nMisclassified, of the fitted samples:")
    print(fit.misclassification().to_string(**show))
    held_out = None
    if arguments.folds:
        held_out = cores.cross_validate(core, setup, folds=arguments.folds, **options)
        print("\nMisclassified, on held-out intervals:", held_out.to_string(**show), sep="\n")
    write_report(arguments, lambda: fit.report(held_out=held_out))


def _read(arguments: argparse.Namespace) -> Core:
    from reefstan.cores import read_core

    classes = {}
    for pair in arguments.classes or []:
        old, equals, new = pair.rpartition("=")
        if not equals or not old.strip():
            raise DataError(f"Write --classes as OLD=NEW, or OLD= for a gap, not {pair!r}.")
        classes[old.strip()] = new.strip()
    options = given(arguments, _READING)
    return read_core(arguments.file, classes=classes, simulated=arguments.simulated, **options)


def _prior_ranges(given: list[list[str]]) -> dict[str, Any]:
    from reefstan.errors import check_choice

    ranges = {}
    for name, low, high in given:
        check_choice("--prior", name, ["epsilon", "alpha_m", "alpha_s", "flow", "sediment"])
        try:
            ranges[name] = (float(low), float(high))
        except ValueError:
            raise DataError(f"--prior {name} needs two numbers, not {low} and {high}.") from None
    return ranges


def _with_flags(run: Callable[[argparse.Namespace], None], arguments: argparse.Namespace) -> None:
    """Run an action, and name flags where an error's remedy names Python arguments."""
    try:
        run(arguments)
    except DataError as error:
        names = "|".join([*_READING, "classes", "sea_level"])
        pattern = rf"(?<=[Pp]ass |with )({names})=(?:'([^']*)')?"
        message = re.sub(
            pattern, lambda m: f"--{m[1].replace('_', '-')} {m[2] or ''}".rstrip(), str(error)
        )
        raise DataError(message) from None
