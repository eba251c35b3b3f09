"""The log likelihood, at a set-up's values and over a grid of two parameters."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from reefstan.cores.forward import RATES
from reefstan.cores.likelihood import pointwise
from reefstan.cores.observations import MISLABELLING, observed_of
from reefstan.cores.priors import Priors, free_names, prior_range
from reefstan.cores.records import Core, Dates
from reefstan.cores.setups import Setup, number
from reefstan.cores.simulation import forcing_of, values_of
from reefstan.errors import DataError


def log_likelihood(
    core: Core, setup: Setup, *, dates: Dates | None = None, mislabelling: float = MISLABELLING
) -> float:
    """The log likelihood of the set-up's own values. `mislabelling=0` is the paper's Eq. 2."""
    observed = observed_of(core, setup, dates, mislabelling)
    return float(pointwise(values_of(setup), forcing_of(setup), observed).sum())


def likelihood_surface(
    core: Core,
    setup: Setup,
    parameters: Sequence[str],
    *,
    dates: Dates | None = None,
    mislabelling: float = MISLABELLING,
    priors: Priors | None = None,
    points: int = 60,
) -> xr.DataArray:
    """The log likelihood over the prior ranges of two parameters, the rest as in the set-up.

    The grid has `points` cells a side. It is NaN where thresholds would be out of order.
    """
    pair = [parameters] if isinstance(parameters, str) else list(parameters)
    if len(free_names(setup, pair)) != 2 or len(pair) != 2:
        raise DataError(f"A surface needs two single parameters, not {parameters!r}.")
    observed, forcing = observed_of(core, setup, dates, mislabelling), forcing_of(setup)
    values, places = values_of(setup, pair), [list(setup.parameters).index(name) for name in pair]
    points = round(number("points", points, 2, 2000))
    axes = {}
    for name in pair:
        low, high = prior_range(priors or Priors(), name)
        axes[name] = low + (high - low) * (np.arange(points) + 0.5) / points

    surface = np.full((points, points), math.nan)
    for cell in np.ndindex(surface.shape):
        values[places] = [axes[name][i] for name, i in zip(pair, cell, strict=True)]
        if not (np.diff(values[RATES:].reshape(-1, 4)) < 0).any():
            surface[cell] = pointwise(values, forcing, observed).sum()
    simulated = core.simulated or (dates is not None and dates.simulated)
    attrs = {
        "axis": core.axis,
        "simulated": int(simulated),
        "sea_level_approximate": int(setup.sea_level_approximate),
    }
    return xr.DataArray(surface, coords=axes, dims=pair, name="log_likelihood", attrs=attrs)
