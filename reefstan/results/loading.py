"""Open a saved fit of any family."""

import importlib
from typing import TypeVar, overload

from reefstan._util.files import PathLike
from reefstan.errors import DataError
from reefstan.results import storage
from reefstan.results.fit import Fit
from reefstan.results.registry import FAMILIES

Kind = TypeVar("Kind", bound=Fit)


@overload
def load(path: PathLike) -> Fit: ...
@overload
def load(path: PathLike, kind: type[Kind]) -> Kind: ...
def load(path: PathLike, kind: type[Fit] = Fit) -> Fit:
    """Open a file written by a fit's `save`.

    With a `kind`, such as `reefstan.BleachingFit`, any other fit is refused, and an editor knows
    which methods to offer.
    """
    stored = storage.read(path)
    if stored.family not in FAMILIES:
        raise DataError(
            f"{path} holds a fit of the family {stored.family!r}, which this version does not "
            f"know. Upgrade reefstan to open it."
        )
    try:
        fit = importlib.import_module(f"reefstan.{stored.family}").restore(stored)
    except KeyError as error:
        raise DataError(
            f"{path} is not a complete reefstan fit: it lacks {error}. "
            f"Copy it again from its source, or fit again."
        ) from error
    if kind is not Fit and not isinstance(fit, kind):
        raise DataError(f"{path} holds a {type(fit).__name__}, not a {kind.__name__}.")
    return fit
