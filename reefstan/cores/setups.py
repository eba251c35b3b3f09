"""A reef's set-up: its assemblages, their environment and the model's parameters."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reefstan.errors import DataError, suggest
from reefstan.tables import name_key

SEDIMENT, NO_GROWTH = "sediment", "no_growth"
RATE_NAMES = ("epsilon", "alpha_m", "alpha_s")
THRESHOLD_KEYS = {
    "depth": "depth_thresholds_m",
    "flow": "flow_thresholds_m_per_s",
    "sediment": "sediment_thresholds_m_per_yr",
}
CURVE_KEYS = {
    "flow_curve": ("a", "b", "c", "max_depth_m"),
    "sediment_curve": ("s0", "s1", "max_depth_m"),
}
MOST_STEPS = 1_000_000

_POSITIVE = ("t_end_yr", "step_yr", "layer_yr", "saturation_population", "population_ceiling")
# Rates beyond these ranges are slips of unit or sign, and would stall the solver.
_RANGES = {
    "initial_water_depth_m": (-math.inf, math.inf),
    "colonisation_threshold": (1e-9, 1.0),
    "epsilon": (0.0, 10.0),
    "alpha_m": (-10.0, 0.0),
    "alpha_s": (-10.0, 0.0),
}

Rows = Sequence[Sequence[float]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Setup:
    """Everything that the forward model needs. docs/reef-cores.md describes each field.

    `sea_level` holds (years since the start, metres above present) pairs. The rates and the flow
    and sediment thresholds may be left out, if a fit is to estimate them.
    """

    assemblages: Sequence[str]
    t_end_yr: float
    sea_level: Rows
    initial_water_depth_m: float
    production_m_per_yr: Sequence[float]
    flow_curve: Mapping[str, float]
    sediment_curve: Mapping[str, float]
    depth_thresholds_m: Rows
    flow_thresholds_m_per_s: Rows | None = None
    sediment_thresholds_m_per_yr: Rows | None = None
    epsilon: float | None = None
    alpha_m: float | None = None
    alpha_s: float | None = None
    step_yr: float = 25.0
    layer_yr: float = 50.0
    saturation_population: float = 10.0
    population_ceiling: float = 100.0
    colonisation_threshold: float = 0.5
    sea_level_approximate: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        names = _assemblages(self.assemblages)
        checked: dict[str, Any] = {"assemblages": names, "name": str(self.name)}
        for key in _POSITIVE:
            checked[key] = number(key, getattr(self, key), 1e-9, math.inf)
        for key, (low, high) in _RANGES.items():
            if getattr(self, key) is not None or key not in RATE_NAMES:
                checked[key] = number(key, getattr(self, key), low, high)
        for key, parts in CURVE_KEYS.items():
            checked[key] = _curve(key, getattr(self, key), parts)
        for variable, key in THRESHOLD_KEYS.items():
            if getattr(self, key) is not None or variable == "depth":
                checked[key] = _thresholds(key, getattr(self, key), names)
        checked["production_m_per_yr"] = _production(self.production_m_per_yr, len(names))
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        _check_clock(self.t_end_yr, self.layer_yr, self.step_yr)
        object.__setattr__(self, "sea_level", _sea_level(self.sea_level, self.t_end_yr))

    def __repr__(self) -> str:
        note = ", approximate sea level" if self.sea_level_approximate else ""
        return (
            f"Setup({self.name!r}: {', '.join(self.assemblages)}; {self.t_end_yr:g} years from "
            f"a base at {self.base_depth_m:.2f} m{note})"
        )

    @property
    def materials(self) -> tuple[str, ...]:
        """The assemblages, then sediment."""
        return (*self.assemblages, SEDIMENT)

    @property
    def classes(self) -> tuple[str, ...]:
        """What a sample can be: a material, or no growth."""
        return (*self.materials, NO_GROWTH)

    @property
    def parameters(self) -> dict[str, float]:
        """The values that a fit can estimate, by name. NaN marks one that is left out."""
        return dict(zip(self._names, self._values.tolist(), strict=True))

    @property
    def base_depth_m(self) -> float:
        """Depth of the reef's foundation below the last sea level of the run."""
        return self.initial_water_depth_m + float(self._levels[-1] - self._levels[0])

    def with_parameters(self, values: Mapping[str, float]) -> "Setup":
        """A copy with some of `parameters` changed."""
        merged = self.parameters
        for name, value in values.items():
            if name not in merged:
                raise DataError(f"There is no parameter {name!r}.{suggest(name, merged)}")
            merged[name] = number(name, value, -math.inf, math.inf)
        flow, sediment = np.array(list(merged.values()))[len(RATE_NAMES) :].reshape(2, -1, 4)
        changes: dict[str, Any] = {name: merged[name] for name in RATE_NAMES}
        changes |= {THRESHOLD_KEYS["flow"]: flow, THRESHOLD_KEYS["sediment"]: sediment}
        return replace(self, **{k: v for k, v in changes.items() if not np.isnan(v).all()})

    @cached_property
    def _levels(self) -> NDArray[np.float64]:
        """Sea level at the start of each step."""
        times, levels = np.array(self.sea_level).T
        steps = np.arange(round(self.t_end_yr / self.step_yr))
        return np.interp(steps * self.step_yr, times, levels)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        groups = [group_name(v, a) for v in ("flow", "sediment") for a in self.assemblages]
        return (*RATE_NAMES, *(f"{group}_{i}" for group in groups for i in (1, 2, 3, 4)))

    @cached_property
    def _values(self) -> NDArray[np.float64]:
        blank = np.full(4 * len(self.assemblages), np.nan)
        tables = (self.flow_thresholds_m_per_s, self.sediment_thresholds_m_per_yr)
        rates = np.array([self.epsilon, self.alpha_m, self.alpha_s], dtype=float)
        return np.concatenate([rates, *(blank if t is None else np.ravel(t) for t in tables)])


def group_name(variable: str, assemblage: str) -> str:
    """The stem of four thresholds' names, such as flow_moderate_deep."""
    return "_".join([variable, *re.findall(r"[^\W_]+", assemblage.lower())])


def number(key: str, value: Any, low: float, high: float) -> float:
    """`value` as a finite float from `low` to `high`, or an error that names `key`."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise DataError(f"{key} must be a number, not {value!r}.")
    if not (math.isfinite(value) and low <= value <= high):
        wanted = "finite" if low == -math.inf else f"from {low:g} to {high:g}"
        wanted = "above 0" if low > 0 and high == math.inf else wanted
        raise DataError(f"{key} must be {wanted}, not {value}. Check its sign and unit.")
    return float(value)


def _array(key: str, value: Any, shape: tuple[int, ...], form: str) -> NDArray[np.float64]:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    fits = array.ndim == len(shape) and all(
        wanted in (-1, size) for wanted, size in zip(shape, array.shape, strict=True)
    )
    if not fits or not np.isfinite(array).all():
        raise DataError(f"{key} must be {form}.")
    return array


def _assemblages(names: Any) -> tuple[str, ...]:
    listed = tuple(names) if isinstance(names, list | tuple | np.ndarray) else ()
    if not listed or not all(isinstance(name, str) and name.strip() for name in listed):
        raise DataError('assemblages must be a list of names, such as ["shallow", "deep"].')
    taken = {name_key(SEDIMENT), name_key(NO_GROWTH)}
    stems: set[str] = set()
    for name in listed:
        if name_key(name) in taken or group_name("", name) in stems:
            raise DataError(
                f"The assemblage {name!r} has the name of another class. Rename or remove it; "
                "sediment and no_growth are always there."
            )
        taken.add(name_key(name))
        stems.add(group_name("", name))
    return tuple(map(str, listed))


def _production(rates: Any, count: int) -> tuple[float, ...]:
    form = f"{count} numbers, one for each assemblage"
    array = _array("production_m_per_yr", rates, (count,), form)
    if ((array < 0) | (array >= 0.5)).any():
        raise DataError(
            f"production_m_per_yr is {array.tolist()}, but must be from 0 to under 0.5 metres a "
            "year. Divide rates in mm a year or metres per thousand years by 1,000."
        )
    return tuple(array.tolist())


def _curve(key: str, curve: Any, parts: tuple[str, ...]) -> dict[str, float]:
    if not isinstance(curve, Mapping) or set(curve) != set(parts):
        raise DataError(f"{key} must have exactly the keys {', '.join(parts)}; got {curve!r}.")
    return {part: number(f"{key}.{part}", curve[part], -math.inf, math.inf) for part in parts}


def _thresholds(key: str, rows: Any, names: tuple[str, ...]) -> tuple[tuple[float, ...], ...]:
    form = f"{len(names)} rows of four numbers, one row for each assemblage"
    table = _array(key, rows, (len(names), 4), form)
    for name, row in zip(names, table, strict=True):
        if row[0] < 0 or (np.diff(row) < 0).any():
            raise DataError(
                f"{key} of {name!r} are {row.tolist()}, which is out of order. They must satisfy "
                "0 <= x1 <= x2 <= x3 <= x4: lower limit, optimum from, optimum to, upper limit."
            )
    return tuple(map(tuple, table.tolist()))


def _check_clock(end: float, layer: float, step: float) -> None:
    for longer, shorter, ratio in (
        ("t_end_yr", "layer_yr", end / layer),
        ("layer_yr", "step_yr", layer / step),
    ):
        if not math.isclose(ratio, round(ratio)):
            raise DataError(f"{longer} must be a whole multiple of {shorter}, not {ratio:g} times.")
    if end / step > MOST_STEPS:
        raise DataError(f"The run has more than {MOST_STEPS:,} steps. Raise step_yr.")


def _sea_level(pairs: Any, end: float) -> tuple[tuple[float, ...], ...]:
    curve = np.unique(_array("sea_level", pairs, (-1, 2), "a list of [time, level] pairs"), axis=0)
    times = curve[:, 0]
    if (twice := times[1:][np.diff(times) == 0]).size:
        raise DataError(f"The sea-level curve has two levels at year {twice[0]:g}. Keep one.")
    if times[0] > 0 or times[-1] < end:
        raise DataError(
            f"The sea-level curve covers years {times[0]:g} to {times[-1]:g} after the start, so "
            f"it does not span the run (0 to {end:g}). Extend the curve, or shorten t_end_yr."
        )
    return tuple(map(tuple, curve.tolist()))
