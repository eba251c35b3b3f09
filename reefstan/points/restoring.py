"""Rebuild a saved fixed-point fit."""

from reefstan.errors import DataError
from reefstan.points.estimation import Estimate, restore_estimate
from reefstan.points.posterior import PointsFit, restore_fit
from reefstan.results.storage import Stored


def restore(stored: Stored) -> Estimate | PointsFit:
    """What `reefstan.load` calls for this family."""
    if stored.kind == "estimate":
        return restore_estimate(stored)
    if stored.kind == "posterior":
        return restore_fit(stored)
    raise DataError(
        f"This is a fixed-point fit of the unknown kind {stored.kind!r}. Upgrade reefstan."
    )
