"""Open a saved fit of any family."""

import importlib
from typing import Any

from reefstan._util.files import PathLike
from reefstan.errors import DataError
from reefstan.results import storage

_FAMILIES = ("cover", "states", "points", "cores")


def load(path: PathLike) -> Any:
    """Open a file written by a fit's `save`."""
    stored = storage.read(path)
    if stored.family not in _FAMILIES:
        raise DataError(
            f"{path} holds a fit of the family {stored.family!r}, which this version does not "
            f"know. Upgrade reefstan to open it."
        )
    try:
        return importlib.import_module(f"reefstan.{stored.family}").restore(stored)
    except KeyError as error:
        raise DataError(
            f"{path} is not a complete reefstan fit: it lacks {error}. "
            f"Copy it again from its source, or fit again."
        ) from error
