"""The parts that saved fixed-point fits share. docs/fixed-points.md describes the format."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from reefstan.points.data import FixedPoints
from reefstan.points.models import Linear, LotkaVolterra, Model, Saturated, TimeAveraged
from reefstan.points.parameters import build_model
from reefstan.results import storage


def labels(data: FixedPoints) -> dict[str, np.ndarray]:
    """Coordinates for the dimensions that run over states."""
    return {dim: np.array(data.states) for dim in ("state", "to", "from")}


def data_group(data: FixedPoints) -> xr.Dataset:
    """The counts, as the group "observed_data"."""
    variables = {
        "transitions": (("interval", "to", "from"), data.transitions),
        "occupied": (("time", "state"), data.occupied),
    }
    coords = labels(data) | {"time": data.times}
    return xr.Dataset(variables, coords, attrs={"simulated": int(data.simulated)})


def to_stored(
    kind: str,
    data: FixedPoints,
    groups: Mapping[str, xr.Dataset],
    meta: Mapping[str, Any],
    versions: dict[str, str],
) -> storage.Stored:
    """A fit together with its data."""
    described = {
        "states": data.states,
        "empty": data.empty,
        "members": dict(data.members),
        "simulated": data.simulated,
        "notes": data.notes,
    }
    everything = {**groups, "observed_data": data_group(data)}
    return storage.Stored("points", kind, everything, {**meta, "data": described}, versions)


def read_data(stored: storage.Stored) -> FixedPoints:
    """The data that `to_stored` kept."""
    observed = stored.groups["observed_data"]
    return FixedPoints(
        observed["transitions"],
        observed["time"],
        occupied=observed["occupied"],
        **stored.meta["data"],
    )


def model_group(model: Model) -> xr.Dataset:
    """A model's parameter values."""
    if isinstance(model, LotkaVolterra):
        matrix = model.a
    elif isinstance(model, Linear):
        matrix = model.q - np.diag(np.diag(model.q))
    else:
        assert isinstance(model, TimeAveraged | Saturated)
        matrix = model.p
    dims = ("interval", "to", "from")[-matrix.ndim :]
    return xr.Dataset({"matrix": (dims, matrix), "x0": ("state", model.x0)})


def read_model(group: xr.Dataset, name: str, data: FixedPoints) -> Model:
    """The inverse of `model_group`."""
    matrix, x0 = group["matrix"].to_numpy(), group["x0"].to_numpy()
    if name == "saturated":
        return Saturated(matrix, x0, states=data.states)
    if name == "time_averaged":
        return TimeAveraged(matrix, x0, states=data.states)
    return build_model(name, matrix, x0, data)
