"""The Python that a job's result can depend on, so that a change to it forces a refit."""

import ast
import functools
import hashlib
import inspect
import marshal
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[1]
_FAMILIES = {"cover", "states", "points", "cores"}
# These start jobs or show their results, and take no part in computing them.
_OUTSIDE_JOBS = {
    *("cli", "analysis"),
    *("plots.py", "plotting.py", "reporting.py", "report.py", "verdict.py"),
}

_first_seen: dict[Path, str] = {}


def code_behind(function: Callable[..., Any]) -> list[Any]:
    """Digests of the function's own file, and of all of reefstan that it may call."""
    own = Path(inspect.getfile(inspect.unwrap(function))).resolve()
    digests = [_file_digest(path) for path in _package_files(own)]
    # A notebook's function has no file.
    return [_file_digest(own) if own.is_file() else _source_of(function), *digests]


def _package_files(own: Path) -> list[Path]:
    # The families never import each other.
    home = own.relative_to(_PACKAGE).parts[0] if own.is_relative_to(_PACKAGE) else ""
    skipped = _OUTSIDE_JOBS | (_FAMILIES - {home} if home in _FAMILIES else set())
    files = (path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("*.py"))
    return [
        _PACKAGE / file
        for file in sorted(files, key=Path.as_posix)
        if file.parts[0] not in skipped
        and file.name not in skipped
        # Experiments share only their private modules.
        and (file.parts[0] != "experiments" or (home == "experiments" and file.name[0] == "_"))
    ]


def _file_digest(path: Path) -> tuple[str, str]:
    digest = _code_digest(path.read_bytes())
    # After an edit, this process may still run the old code: what it makes must not pass for
    # the work of either version.
    return _first_seen.setdefault(path, digest), digest


@functools.cache
def _code_digest(source: bytes) -> str:
    """The same whatever the comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        has_body = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
        if has_body and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
            del node.body[0]  # type: ignore[attr-defined]
    return hashlib.sha256(ast.dump(tree).encode(errors="backslashreplace")).hexdigest()


def _source_of(function: Callable[..., Any]) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at the plain prompt, which keeps no source
        return marshal.dumps(function.__code__).hex()
