"""Writing files so that a failure loses nothing and text stays text."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from reefstan._util.outputs import PathLike as PathLike
from reefstan._util.outputs import check_writable as check_writable
from reefstan._util.outputs import is_input
from reefstan.errors import ReefstanWarning

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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


def write_bytes(content: bytes | memoryview, path: PathLike) -> Path:
    """Write atomically, and return where: beside `path`, with a warning, if that must stay.

    By now the work is done, so a name that is taken is no reason to lose it.
    """
    path, why = Path(path), "is an input"
    if not is_input(path):
        try:
            with atomic_path(path) as partial:
                partial.write_bytes(content)
            return path
        except PermissionError:
            if not path.expanduser().exists():
                raise
            why = "is open in another program, or locked"
    beside = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    free = next(other for other in beside if not os.path.lexists(other.expanduser()))
    written = write_bytes(content, free)
    warnings.warn(f"{path} {why}, so {free.name} was written instead.", ReefstanWarning, 2)
    return written


def write_text(text: str, path: PathLike) -> Path:
    """Write UTF-8 text, as `write_bytes` does."""
    return write_bytes(text.encode("utf-8"), path)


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
