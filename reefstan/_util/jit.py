"""Compile numerical functions with numba, keeping the machine code in the user's cache.

numba's own cache sits beside the source and watches only the file that defines a function, so
it goes stale when a function or constant imported from another file changes. Here the cache
folder is named after the defining file and every reefstan file that it imports.

Importing this module imports numba, so import compiled modules only where they are used.
"""

import ast
import functools
import hashlib
import importlib.util
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from reefstan._util.resources import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parents[1]


def jit(function: Function) -> Function:
    """Compile on first call. The result releases the GIL and divides by zero as NumPy does."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    folder = _cache_folder(Path(function.__code__.co_filename).resolve())
    if folder is not None and hasattr(compiled, "enable_caching"):
        # numba reads this setting once, when caching is switched on.
        settings: Any = numba.config
        previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            settings.CACHE_DIR = previous
    return cast(Function, compiled)


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """Where to cache the functions of one file, or None to compile them afresh each time."""
    if not source.is_relative_to(_PACKAGE):
        return None
    try:
        folder = cache_dir() / "numba" / _digest(source)
        folder.mkdir(parents=True, exist_ok=True)
        # Given a folder it cannot write to, numba would fall back on the installed package.
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _digest(source: Path) -> str:
    seen, waiting = {source}, [source]
    while waiting:
        found = set(_imported_files(waiting.pop())) - seen
        seen |= found
        waiting += found
    contents = [numba.__version__.encode(), *(path.read_bytes() for path in sorted(seen))]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:20]


def _imported_files(source: Path) -> Iterator[Path]:
    """The package's files that `source` imports. A subpackage stands for all of its files."""
    package = ".".join(source.relative_to(_PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield from _files_of(f"{module}.{alias.name}") or _files_of(module)


def _files_of(module: str) -> list[Path]:
    top, *parts = module.split(".")
    if top != _PACKAGE.name:
        return []
    path = _PACKAGE.joinpath(*parts)
    if path.is_dir():
        return list(path.rglob("*.py"))
    return [file for file in [path.with_suffix(".py")] if file.is_file()]
