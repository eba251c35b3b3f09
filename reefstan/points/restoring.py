"""Rebuild a saved fixed-point fit."""

from reefstan.points.estimation import Estimate, restore_estimate
from reefstan.points.posterior import PointsFit, restore_fit
from reefstan.results.storage import Stored


def restore(stored: Stored) -> Estimate | PointsFit:
    """What `reefstan.load` calls for this family."""
    stored.check_kind("estimate", "posterior")
    return restore_estimate(stored) if stored.kind == "estimate" else restore_fit(stored)
