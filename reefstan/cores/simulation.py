"""Grow a reef from a set-up, and drill it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reefstan.cores.forward import Forcing, grow
from reefstan.cores.likelihood import class_shares, locate
from reefstan.cores.populations import Floats
from reefstan.cores.records import Core, Dates
from reefstan.cores.setups import Setup, number
from reefstan.errors import DataError, check_choice
from reefstan.tables.table import listing

NO_HISTORY = np.zeros((0, 0))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """One run of the forward model.

    Attributes:
        thickness: Metres, by layer (oldest first) and by `setup.materials`.
        population: After each step, by assemblage.
        water_depth: Metres of water over the reef after each step; negative when it is exposed.
    """

    setup: Setup
    thickness: Floats
    population: Floats
    water_depth: Floats

    def __repr__(self) -> str:
        totals = zip(self.setup.materials, self.thickness.sum(axis=0), strict=True)
        parts = ", ".join(f"{name} {total:.2f}" for name, total in totals)
        return f"Simulation({self.thickness.sum():.2f} m of simulated reef: {parts})"

    def layers(self) -> pd.DataFrame:
        """One row per layer: the age at which it began, its top's depth and its thicknesses."""
        setup, count = self.setup, len(self.thickness)
        frame = pd.DataFrame(self.thickness, columns=[f"{name}_m" for name in setup.materials])
        frame.insert(0, "top_depth", setup.base_depth_m - self.thickness.sum(axis=1).cumsum())
        frame.insert(0, "age", setup.t_end_yr - setup.layer_yr * np.arange(count))
        return frame

    def ages(self, depths: ArrayLike) -> Floats:
        """Years before present at each depth; NaN above the top of the reef."""
        heights = heights_of(depths, self.setup, "The depth asked for")
        return ages_of(self.thickness, heights, self.setup)

    def core(self, *, axis: str = "depth", spacing: float | None = None) -> Core:
        """The dominant class every `spacing` metres (0.2), or years (a layer) if axis="age"."""
        check_choice("axis", axis, ["depth", "age"])
        setup = self.setup
        default = 0.2 if axis == "depth" else setup.layer_yr
        spacing = number("spacing", default if spacing is None else spacing, 0.001, math.inf)
        if axis == "depth":
            top = max(0.0, setup.base_depth_m - self.thickness.sum() + 1e-6)
            marks = np.arange(math.floor(setup.base_depth_m / spacing), top / spacing - 1e-9, -1)
            at = np.round(marks * spacing, 9)
            if not at.size:
                raise DataError("This set-up grows too little reef below sea level to sample.")
            layers = locate(self.thickness, heights_of(at, setup, "The core"))
        else:
            at = np.arange(setup.t_end_yr, -1e-9, -spacing).clip(0)
            layers = layers_of(at, setup, "The core")
        names = np.array(setup.classes)[class_shares(self.thickness, layers).argmax(axis=1)]
        frame = pd.DataFrame({axis: at, "class": names})
        return Core(frame=frame, name=f"{setup.name} core".strip(), simulated=True)

    def dates(self, depths: Sequence[float], *, sd: float = 50.0, seed: int | None = None) -> Dates:
        """Dates at these depths, with normal errors of `sd` years."""
        ages = np.random.default_rng(seed).normal(self.ages(depths), number("sd", sd, 1e-9, 1e6))
        if np.isnan(ages).any():
            raise DataError("A date lies above the top of the simulated reef. Date deeper rock.")
        frame = pd.DataFrame({"depth": depths, "age": ages.round(), "sd": sd})
        return Dates(frame=frame, simulated=True)


def simulate(setup: Setup) -> Simulation:
    """Run the forward model with the set-up's parameter values."""
    forcing = forcing_of(setup)
    history = np.empty((forcing.sea_rise.size, len(setup.materials)))
    thickness = grow(values_of(setup), forcing, math.inf, history)
    return Simulation(
        setup=setup, thickness=thickness, population=history[:, :-1], water_depth=history[:, -1]
    )


def forcing_of(setup: Setup) -> Forcing:
    """A set-up as the arrays that compiled code takes."""
    flow, sediment = setup.flow_curve, setup.sediment_curve
    return Forcing(
        sea_rise=np.diff(setup._levels, prepend=setup._levels[0]),
        production=np.array(setup.production_m_per_yr),
        depth_thresholds=np.ravel(setup.depth_thresholds_m),
        initial_water_depth=setup.initial_water_depth_m,
        step_years=setup.step_yr,
        steps_per_layer=round(setup.layer_yr / setup.step_yr),
        saturation=setup.saturation_population,
        ceiling=setup.population_ceiling,
        colonisation=setup.colonisation_threshold,
        flow_curve=(flow["a"], flow["b"], flow["c"], flow["max_depth_m"]),
        sediment_curve=(sediment["s0"], sediment["s1"], sediment["max_depth_m"]),
    )


def values_of(setup: Setup, free: Sequence[str] = ()) -> Floats:
    """The parameter vector, which must have a value for all but the `free` parameters."""
    if np.isnan(setup._values).any():
        absent = [n for n, value in setup.parameters.items() if math.isnan(value) and n not in free]
        if absent:
            raise DataError(
                f"The set-up has no value for {listing(absent)}. Add the values, or estimate "
                "them by making them free in a fit."
            )
    return setup._values.copy()


def heights_of(depths: ArrayLike, setup: Setup, what: str) -> Floats:
    """Metres above the reef's base."""
    heights = setup.base_depth_m - np.array(depths, dtype=float, ndmin=1)
    if not heights.size or not np.isfinite(heights).all():
        raise DataError(f"{what} must be one or more numbers of metres.")
    if (short := -heights.min()) > 1e-6:
        needed = math.ceil(100 * (setup.initial_water_depth_m + short)) / 100
        raise DataError(
            f"{what} reaches {setup.base_depth_m + short:g} m, deeper than the set-up allows: its "
            f"reef starts at {setup.base_depth_m:.2f} m. Raise initial_water_depth_m to "
            f"{needed:g} or more, or leave out the rock below the reef's foundation."
        )
    return heights.clip(0)


def layers_of(ages: ArrayLike, setup: Setup, what: str) -> Floats:
    """The layer being laid down at each age. Age 0 is after the last layer."""
    years = np.array(ages, dtype=float, ndmin=1)
    if years.max() > setup.t_end_yr or years.min() < 0:
        raise DataError(
            f"{what} has ages from {years.min():g} to {years.max():g} years, outside the run "
            f"(0 to {setup.t_end_yr:g}). Raise t_end_yr, or leave those samples out."
        )
    return np.floor((setup.t_end_yr - years) / setup.layer_yr + 1e-9)


def ages_of(thickness: Floats, heights: Floats, setup: Setup) -> Floats:
    """Age at each height, in any order, with growth taken as steady within a layer."""
    order = np.argsort(heights)
    layers = np.empty(heights.size)
    layers[order] = locate(thickness, heights[order])
    return np.where(layers < len(thickness), setup.t_end_yr - layers * setup.layer_yr, np.nan)
