"""ArviZ data: an `InferenceData` under ArviZ 0.23, an `xarray.DataTree` under 1.x.

This is the only module that knows the difference.
"""

import warnings
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

ArvizData = Any


def build(datasets: Mapping[str, xr.Dataset]) -> ArvizData:
    """Gather groups such as "posterior" into what the installed ArviZ works on."""
    if not metadata.version("arviz").startswith("0."):
        return xr.DataTree.from_dict(dict(datasets))
    with warnings.catch_warnings():
        # ArviZ 0.23 announces version 1 on import, which is no news about the user's fit.
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    container: Any = arviz.InferenceData
    return container(**datasets)


def groups(idata: ArvizData) -> dict[str, xr.Dataset]:
    """The inverse of `build`."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def draws_of(idata: ArvizData, name: str, group: str = "posterior") -> np.ndarray:
    """A variable's draws with the chains joined: an array of draws x its own dimensions."""
    values = idata[group][name].transpose("chain", "draw", ...).to_numpy()
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def to_draws(
    arrays: Mapping[str, np.ndarray],
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Label arrays of chains x draws x ... as one group."""
    variables = {}
    for name, values in arrays.items():
        unnamed = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        # In the memory order that a saved file comes back in, so that sums round the same way.
        ordered = np.ascontiguousarray(values)
        variables[name] = (["chain", "draw", *(dims or {}).get(name, unnamed)], ordered)
    dataset = xr.Dataset(variables)
    labels = {dim: np.arange(dataset.sizes[dim]) for dim in ("chain", "draw")}
    labels |= {dim: np.asarray(at) for dim, at in (coords or {}).items() if dim in dataset.dims}
    return dataset.assign_coords(labels)
