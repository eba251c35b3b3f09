"""Transitions as groups of a saved fit."""

from dataclasses import asdict
from typing import Any

import xarray as xr

from reefstan.results.storage import Stored, to_dataset, to_frame
from reefstan.states.classification import Boundaries
from reefstan.states.transitions import Transitions


def pack(transitions: Transitions | None) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups and the metadata from which `unpack` rebuilds the transitions."""
    if transitions is None:
        return {}, {"transitions": None}
    groups = {
        "reef_years": to_dataset(transitions.reef_years),
        "covariates": to_dataset(transitions.covariates),
    }
    meta = {
        "boundaries": asdict(transitions.boundaries),
        "source": transitions.source,
        "simulated": transitions.simulated,
        "notes": transitions.notes,
    }
    return groups, {"transitions": meta}


def unpack(stored: Stored) -> Transitions:
    """The inverse of `pack`, for a fit that has transitions."""
    meta = stored.meta["transitions"]
    reef_years = to_frame(stored.groups["reef_years"])
    return Transitions(
        reef_years=reef_years,
        covariates=to_frame(stored.groups["covariates"]).reindex(reef_years.index),
        boundaries=Boundaries(**meta["boundaries"]),
        source=meta["source"],
        simulated=meta["simulated"],
        notes=tuple(meta["notes"]),
    )
