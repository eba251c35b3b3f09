"""A Sphinx extension that completes the two reference pages from docstrings and `--help`."""

import argparse
import importlib
import inspect
import pprint
from functools import partial
from textwrap import indent

import reefstan
from reefstan.cli import build_parser


def public_names(module):
    """Its `__all__`, or else its plots."""
    names = getattr(module, "__all__", [name for name in vars(module) if name.startswith("plot_")])
    return {name: getattr(module, name) for name in sorted(names, key=str.lower) if name[0] != "_"}


def public_objects():
    """By module, each public name once, under the shortest path that leads to it."""
    subpackages = ["backtesting", "disturbance"]
    queue = [("reefstan", reefstan)]
    later = [(p := f"reefstan.cover.{name}", importlib.import_module(p)) for name in subpackages]
    seen, found = set(), {}
    while queue or later:
        path, module = (queue or later).pop(0)
        for name, value in public_names(module).items():
            if id(value) in seen:
                continue
            seen.add(id(value))
            if inspect.ismodule(value):
                queue.append((f"{path}.{name}", value))
            else:
                found.setdefault(path, {})[name] = value
    return found


def python_reference():
    found = public_objects()
    classes = [v for names in found.values() for v in names.values() if inspect.isclass(v)]
    for path, names in sorted(found.items()):
        yield f"## {path}"
        for name, value in names.items():
            yield f"```{{eval-rst}}\n{_directive(path, name, value, classes)}\n```"


def _directive(path, name, value, classes):
    # "::" parts the module from the attributes, since `reefstan.plots` cannot be imported.
    target = f"reefstan::{path.removeprefix('reefstan')}.{name}".replace("::.", "::")
    if inspect.isclass(value):
        # Members of a public base are shown there, and those of a hidden one here.
        bases = [b for b in value.__mro__[1:] if b in classes or "reefstan" not in b.__module__]
        hidden = {b.__name__ for base in bases for b in base.__mro__}
        options = [":members:", ":undoc-members:", ":member-order: bysource"]
        options.append(f":inherited-members: {', '.join(sorted(hidden))}")
        if any(base in classes for base in bases):
            options.append(":show-inheritance:")
        return "\n   ".join([f".. autoclass:: {target}", *options])
    if callable(value):
        return f".. autofunction:: {target}"
    shown = indent(pprint.pformat(value, sort_dicts=False), " " * 6)
    return f".. py:data:: {path}.{name}\n   :module:\n\n   ::\n\n{shown}"


def command_reference(parser=None):
    parser = parser or build_parser()
    parser.formatter_class = partial(argparse.HelpFormatter, width=80)
    yield f"## {parser.prog}\n\n```text\n{parser.format_help()}```"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_reference(command)


def complete(app, name, source):
    parts = {"docs/python": python_reference, "docs/commands": command_reference}.get(name)
    if parts:
        source[0] = "\n\n".join([source[0], *parts()])


def public_base(app, name, cls, options, bases):
    """Point to the nearest base that the reference describes."""
    public = [base for base in cls.__mro__[1:] if getattr(reefstan, base.__name__, None) is base]
    if public:
        bases[:] = [f":py:class:`~reefstan.{public[0].__name__}`"]


def setup(app):
    app.connect("autodoc-process-bases", public_base)
    app.connect("source-read", complete)
