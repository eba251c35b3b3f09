"""Writing files so that a failure loses nothing and text stays text."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from reefstan.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_inputs: ContextVar[tuple[PathLike, ...]] = ContextVar("inputs", default=())


@contextmanager
def protecting(inputs: Iterable[PathLike]) -> Iterator[None]:
    """Within the block, nothing in this module writes over one of `inputs`, under any name."""
    token = _inputs.set((*_inputs.get(), *inputs))
    try:
        yield
    finally:
        _inputs.reset(token)


def _same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return Path(one).expanduser().resolve().samefile(Path(other).expanduser())
    except (OSError, ValueError, RuntimeError):
        return False


def check_writable(path: PathLike) -> None:
    """Raise now if `path` cannot be written, rather than after a long fit."""
    target = Path(path).expanduser().absolute()
    if target.is_dir():
        raise DataError(f"{path} is a folder. Give the name of a file to write.")
    if any(_same_file(path, given) for given in _inputs.get()):
        raise DataError(f"Writing {path} would overwrite an input. Choose another output.")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise DataError(f"Cannot write {path}: {folder} is not a writable folder. Choose another.")


def _remove_abandoned(folder: Path) -> None:
    """A killed process cannot clean up after itself, so later writes do, a day on."""
    for partial in folder.glob(".partial-reefstan-*"):
        with suppress(OSError):
            if time.time() - partial.stat().st_mtime > 24 * 3600:
                partial.unlink()


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` only if the block finishes."""
    check_writable(path)
    target = Path(path).expanduser().resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(target.parent)
    partial = target.with_name(f".partial-reefstan-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> Path:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode("utf-8"))
    return Path(path)


def _as_text(value: object) -> object:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe leads."""
    if isinstance(value, str) and (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    ):
        return f"'{value}"
    return value


def write_csv(frame: pd.DataFrame, path: PathLike, *, digits: int | None = None) -> Path:
    """Write a table without its index, rounded to `digits` significant digits if given."""
    safe = frame.apply(
        lambda column: column if column.dtype.kind in "biufM" else column.map(_as_text)
    )
    text = safe.to_csv(
        index=False,
        header=[str(_as_text(name)) for name in frame.columns],
        float_format=None if digits is None else f"%.{digits}g",
        lineterminator="\n",
    )
    # Without a byte-order mark, Excel reads accents in the local code page.
    return write_text(text if text.isascii() else "\ufeff" + text, path)


def checksum(path: PathLike) -> str:
    """The SHA-256 of a file, in hexadecimal."""
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
