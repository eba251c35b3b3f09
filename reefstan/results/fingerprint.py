"""A digest of Python values that is the same in every process and changes with their contents."""

from __future__ import annotations

import dataclasses
import enum
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from reefstan._util.files import checksum
from reefstan.surveys import Surveys


def fingerprint(value: Any) -> str:
    """SHA-256 of numbers, text, arrays, frames, files, and containers or objects made of them."""
    digest = hashlib.sha256()
    for token in _tokens(value):
        digest.update(f"{len(token)}:{token}".encode(errors="backslashreplace"))
    return digest.hexdigest()


def _tokens(value: Any) -> Iterator[str]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str | bytes | range | enum.Enum):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
        yield f"array {value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, Path):
        yield checksum(value)
    elif isinstance(value, ModuleType):
        yield inspect.getsource(value)
    elif inspect.isroutine(value) or inspect.isclass(value):
        yield _qualified_name(value)
    elif hasattr(value, "isoformat") or value is pd.NA:
        yield str(value)
    else:
        parts = _parts(value)
        yield f"{len(parts)} parts"
        for part in parts:
            yield from _tokens(part)


def _qualified_name(function: Any) -> str:
    if "<" in function.__qualname__ or inspect.ismethod(function):
        raise TypeError(f"{function.__qualname__} must be a module-level function to be reused.")
    return f"{function.__module__}.{function.__qualname__}"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray | pd.Index):
        return list(value.tolist())
    if isinstance(value, pd.DataFrame):
        return [value.index, *((name, column.to_numpy()) for name, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.index, value.to_numpy()]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Surveys):
        # The notes on how the file was read have no bearing on a fit.
        return [value.table, value.source, value.simulated]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if dataclasses.is_dataclass(value):
        fields = [field.name for field in dataclasses.fields(value) if field.compare]
        return [type(value).__name__, {name: getattr(value, name) for name in fields}]
    if hasattr(value, "__dict__"):
        cached = {
            name
            for name, _ in inspect.getmembers(
                type(value), lambda member: isinstance(member, functools.cached_property)
            )
        }
        return [type(value).__name__, {k: v for k, v in vars(value).items() if k not in cached}]
    raise TypeError(f"Cannot tell when a {type(value).__name__} changes; pass plain values.")
