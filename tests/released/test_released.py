"""Nothing that a release offered may disappear.

Each release has a JSON file here, written from its own code by `python test_released.py FILE`.
These files, and the settings under analyses/, are never edited afterwards.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import os
import re
import sys
from pathlib import Path
from types import ModuleType
from unittest import mock

import pytest

import reefstan as rs
from reefstan.analysis.folder import Analysis
from reefstan.cli import build_parser

HERE = Path(__file__).parent
RELEASES = {file.stem: json.loads(file.read_text()) for file in sorted(HERE.glob("*.json"))}
SUBPACKAGES = (
    *("", ".analysis", ".cores", ".cover", ".cover.backtesting", ".cover.disturbance"),
    *(".engines", ".points", ".states", ".surveys", ".tables", ".tempering"),
)
DOCUMENTED = (
    "reefstan.parallel.cluster_executor",
    "reefstan.cover.plots",
    "reefstan.cli.main",
    "reefstan.jobs.Job",
    "reefstan.analysis.folder.Analysis",
    "reefstan.report.Report",
    "reefstan.diagnostics.Diagnosis",
    "reefstan.loo.Loo",
    "reefstan.cover.p_values.PValues",
)


def resolve(path):
    """What `from package import name` or attribute access finds at a dotted path."""
    found, *rest = path.split(".")
    found = importlib.import_module(found)
    for at, name in enumerate(rest, 2):
        if isinstance(found, ModuleType) and not hasattr(found, name):
            found = importlib.import_module(".".join(path.split(".")[:at]))
        else:
            found = getattr(found, name)
    return found


def arguments(function):
    """Each argument as "name" or "name=default"; "*" stands before the keyword-only ones."""
    listed = []
    for name, p in inspect.signature(function).parameters.items():
        if p.kind in (p.KEYWORD_ONLY, p.VAR_POSITIONAL) and "*" not in listed:
            listed.append("*")
        if p.kind is p.VAR_KEYWORD:
            listed.append("**")
        elif p.kind is not p.VAR_POSITIONAL and name != "self":
            plain = isinstance(p.default, str | int | float | None)
            default = "" if p.default is p.empty else f"={p.default!r}" if plain else "=..."
            listed.append(name + default)
    return listed


def members(cls):
    """The public attributes that reefstan gives a class, and those that its __init__ sets."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("reefstan")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for base in ours:
        names |= set(vars(base).get("__annotations__", ()))
        names |= set(re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(base)))
    return sorted(name for name in names if not name.startswith("_"))


def describe(path):
    """{dotted name: its arguments, or None} for an object and what it holds."""
    thing = resolve(path)
    if isinstance(thing, ModuleType):
        functions = inspect.getmembers(thing, inspect.isfunction)
        own = [n for n, f in functions if f.__module__ == thing.__name__ and n[0] != "_"]
        return {path: None} | {f"{path}.{n}": arguments(getattr(thing, n)) for n in own}
    if not inspect.isclass(thing):
        return {path: arguments(thing) if callable(thing) else None}
    found = {path: None if issubclass(thing, BaseException) else arguments(thing)}
    for name in members(thing):
        member = getattr(thing, name, None)
        found[f"{path}.{name}"] = (
            arguments(member) if callable(member) and inspect.isroutine(member) else None
        )
    return found


def flags(parser, command="reefstan"):
    """{"reefstan fit --pooling": its choices} for every flag and positional argument."""
    found, position = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                found |= flags(child, f"{command} {name}")
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            found[f"{command} {flag}"] = action.choices and sorted(map(str, action.choices))
    return found


def settings_keys(file, data):
    """The keys that an analysis accepts, as they stand when it is about to start fitting."""

    class Ready(Exception):
        pass

    def stop(analysis):
        analysis.settings.check()
        raise Ready(analysis.settings)

    def keys(table):
        inner = [key for tables in table._children.values() for t in tables for key in keys(t)]
        return [*(f"{table._name}.{key}".lstrip(".") for key in table._asked), *inner]

    with mock.patch.object(Analysis, "check", stop), pytest.raises(Ready) as ready:
        rs.analysis.run(file, data=data, progress=False)
    return sorted(set(keys(ready.value.args[0])))


def stan_includes():
    """{file: the functions and variables that it declares for programs that include it}."""
    from reefstan.engines.programs import program_path, program_source

    folder, found = program_path("any").parent, {}
    for file in sorted(folder.rglob("*.stan")):
        text = re.sub(r"//.*", "", program_source(file))
        names = re.findall(
            r"^(?!for|if)\w[^\n;(=]*?(?:<[^\n;]*>[^\n;(=]*?)? (\w+) ?[(=;]", text, re.M
        )
        is_program = re.search(r"^data {", text, re.M)
        found[file.relative_to(folder).as_posix()] = [] if is_program else sorted(set(names))
    return found


def broken_arguments(then, now):
    """Why a call written for the arguments `then` might not work with `now`."""

    def name(argument):
        return argument.partition("=")[0]

    def positional(listed):
        return [name(a) for a in listed[: [*listed, "*"].index("*")] if a != "**"]

    faults = []
    if positional(now)[: len(positional(then))] != positional(then):
        faults.append("its positional arguments have moved")
    by_name = {name(argument): argument for argument in now}
    for argument in set(then) - {"*", "**"}:
        if name(argument) not in by_name:
            faults += [] if "**" in now else [f"{argument} is gone"]
        elif "=" in argument and "=" not in by_name[name(argument)]:
            faults.append(f"{argument} has lost its default")
    required = {a for a in now if "=" not in a} - {"*", "**"}
    return faults + [f"{a} is new and required" for a in required - set(map(name, then))]


@pytest.mark.parametrize(
    "now", [["b", "a=1"], ["a"], ["a", "b"], ["a", "*", "b=1"], ["a", "b=1", "*", "c"]]
)
def test_a_changed_signature_is_noticed(now):
    assert broken_arguments(["a", "b=1"], now)
    assert not broken_arguments(["a", "b=1"], ["a", "b=1", "c=2", "*", "d=3"])


@pytest.mark.parametrize("release", RELEASES)
def test_names_and_arguments_remain(release):
    faults = []
    for path, then in RELEASES[release]["names"].items():
        owner, _, name = path.rpartition(".")
        if then is None and inspect.isclass(resolve(owner)):
            faults += [] if name in members(resolve(owner)) else [f"{path} is gone"]
        else:
            thing = resolve(path)
            if then is not None:
                faults += [f"{path}: {why}" for why in broken_arguments(then, arguments(thing))]
    assert faults == []


@pytest.mark.parametrize("release", RELEASES)
def test_names_are_still_exported(release):
    for package, names in RELEASES[release]["exports"].items():
        assert set(names) - set(importlib.import_module(package).__all__) == set(), package


@pytest.mark.parametrize("release", RELEASES)
def test_flags_and_their_choices_remain(release):
    now = flags(build_parser())
    for flag, choices in RELEASES[release]["flags"].items():
        assert flag in now
        assert now[flag] is None or (choices and set(choices) <= set(now[flag])), flag


@pytest.mark.parametrize("release", RELEASES)
def test_stan_files_keep_what_they_declared(release):
    now = stan_includes()
    for file, names in RELEASES[release]["stan"].items():
        assert set(names) - set(now[file]) == set(), file


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("file", sorted(HERE.glob("analyses/*.toml")), ids=lambda file: file.stem)
def test_analysis_keys_remain(release, file, real_data):
    then = RELEASES[release]["settings"].get(file.stem, [])
    assert set(then) - set(settings_keys(file, real_data)) == set()


@pytest.mark.parametrize("release", RELEASES)
def test_fit_still_takes_each_models_options(release):
    class Reached(Exception):
        pass

    surveys = rs.example_surveys()
    for model, options in RELEASES[release]["fit"].items():
        with mock.patch("reefstan.engines.sample", side_effect=Reached), pytest.raises(Reached):
            rs.fit(surveys, model=model, warn=False, **options)


def record():
    exports = {f"reefstan{name}": resolve(f"reefstan{name}").__all__ for name in SUBPACKAGES}
    paths = [f"{package}.{name}" for package, names in exports.items() for name in names]
    sampler = {
        "seed": 2,
        "chains": 1,
        "warmup": 9,
        "draws": 9,
        "target_accept": 0.9,
        "max_depth": 5,
        "cores": 1,
    }
    sampler |= {"metric": "dense", "engine": "stanli", "progress": False}
    surveys = rs.example_surveys()
    bleaching = {"pooling": "none", "priors": "flat", "observation_sd": "site", "forgetting": 0.9}
    bleaching |= {"weights": [1] * len(surveys), "solver": "bdf", "solver_steps": 2}
    bleaching |= {"solver_tolerance": 1e-5, "refine_solver": False}
    disturbance = {"regions": dict.fromkeys(surveys.reefs, "all"), "priors": {}, "covariates": None}
    data = os.environ["REEFSTAN_DATA"]
    return {
        "exports": exports,
        "names": {k: v for path in (*paths, *DOCUMENTED) for k, v in describe(path).items()},
        "flags": flags(build_parser()),
        "fit": {"bleaching": sampler | bleaching, "disturbance": sampler | disturbance},
        "settings": {f.stem: settings_keys(f, data) for f in sorted(HERE.glob("analyses/*.toml"))},
        "stan": stan_includes(),
    }


if __name__ == "__main__":
    sections = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in section.items())
        + "\n}"
        for title, section in record().items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
