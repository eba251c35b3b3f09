"""The output guard: what a command or an analysis reads, it never writes over."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from reefstan.errors import DataError

PathLike = str | os.PathLike[str]

_inputs: ContextVar[list[PathLike] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding(inputs: Iterable[PathLike]) -> Iterator[None]:
    """Within the block, nothing in `files` writes over one of `inputs`, under any of its names."""
    token = _inputs.set([*(_inputs.get() or ()), *inputs])
    try:
        yield
    finally:
        _inputs.reset(token)


def guard(path: Path) -> Path:
    """Add an input that is found on the way, such as a file that another names."""
    if (inputs := _inputs.get()) is not None:
        inputs.append(path)
    return path


def is_input(path: PathLike) -> bool:
    for given in _inputs.get() or ():
        # A command's other arguments come here too, and need not be paths at all.
        with suppress(OSError, ValueError, RuntimeError):
            if _resolved(path).samefile(_resolved(given)):
                return True
    return False


def check_writable(*paths: PathLike | None) -> None:
    """Raise now if one of `paths` cannot be written, rather than after a long fit."""
    taken = set()
    for path in filter(None, paths):
        target = _resolved(path)
        if target.is_dir():
            raise DataError(f"{path} is a folder. Give the name of a file to write.")
        # Windows and Macs take names that differ only in case for one file.
        if is_input(path) or str(target).casefold() in taken:
            raise DataError(
                f"{path} is already an input or another output, and writing would overwrite it. "
                "Choose another name."
            )
        taken.add(str(target).casefold())
        folder = next((parent for parent in target.parents if parent.exists()), None)
        if folder is None:
            raise DataError(f"Cannot write {path}: there is no drive {target.anchor}. Connect it.")
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise DataError(
                f"Cannot write {path}: {folder} is not a writable folder. Choose another."
            )


def _resolved(path: PathLike) -> Path:
    return Path(path).expanduser().resolve()
