"""Lay a core and its dates against a set-up, and say what cannot fit."""

import math

import numpy as np
import pandas as pd

from reefstan.cores.likelihood import Observed
from reefstan.cores.populations import Floats
from reefstan.cores.records import Core, Dates, class_indices
from reefstan.cores.setups import Setup, number
from reefstan.cores.simulation import heights_of, layers_of
from reefstan.errors import DataError

MISLABELLING = 0.05
# Metres by which a sample may pass a limit unremarked: cores are not logged more finely.
DOUBT = 0.05


def positions_of(core: Core, setup: Setup) -> Floats:
    """The samples' heights above the base, or for a time structure their layers."""
    convert = heights_of if core.axis == "depth" else layers_of
    return convert(core.frame[core.axis], setup, core.name)


def observed_of(core: Core, setup: Setup, dates: Dates | None, mislabelling: float) -> Observed:
    """The observations as the arrays that compiled code takes."""
    for value, kind, reader in ((core, Core, "read_core"), (setup, Setup, "read_setup")):
        if not isinstance(value, kind):
            raise DataError(
                f"Expected a {kind.__name__} from {reader}, not {type(value).__name__}."
            )
    label, at = class_indices(core, setup), positions_of(core, setup)
    heights, ages, sds = np.empty((3, 0))
    if dates is not None:
        heights = heights_of(dates.frame["depth"], setup, dates.name)
        ages, sds = dates.frame["age"].to_numpy(), dates.frame["sd"].to_numpy()
        outside = (ages - 3 * sds > setup.t_end_yr) | (ages + 3 * sds < 0)
        if outside.any():
            raise DataError(
                f"{dates.name} has an age of {ages[outside][0]:g} years, outside the run (0 to "
                f"{setup.t_end_yr:g} before present). Raise t_end_yr, or leave that date out."
            )
    return Observed(
        by_depth=core.axis == "depth",
        at=at,
        label=label,
        mislabelling=number("mislabelling", mislabelling, 0, 0.5),
        date_height=heights,
        date_layer=(setup.t_end_yr - ages) / setup.layer_yr,
        date_sd=sds / setup.layer_yr,
        enough=float(np.concatenate([at, heights]).max()) if core.axis == "depth" else math.inf,
    )


def ungrowable(core: Core, setup: Setup) -> pd.DataFrame:
    """Samples that the set-up cannot grow, whatever the parameters, each with the reason.

    An assemblage is ruled out where the water is never within its depth thresholds. A sample
    less than a layer's thickness past that limit can still lie in a layer begun within it.
    """
    labels, at = class_indices(core, setup), positions_of(core, setup)
    # Water over the base at each step, and the most that the reef can have built by then.
    water = setup.initial_water_depth_m + setup._levels - setup._levels[0]
    curve = setup.sediment_curve
    fastest = sum(setup.production_m_per_yr) + max(
        curve["s0"], curve["s0"] + curve["s1"] * curve["max_depth_m"], 0
    )
    built = fastest * setup.step_yr * np.arange(1, water.size + 1)
    steps = round(setup.layer_yr / setup.step_yr)

    reasons = []
    for label, position in zip(labels, at, strict=True):
        if core.axis == "depth":
            possible = water[built >= position] - position
            least, most = possible.min(initial=math.inf), possible.max(initial=-math.inf)
        else:
            during = slice(int(position) * steps, (int(position) + 1) * steps)
            least = (water - built)[during].min(initial=math.inf)
            most = water[during].max(initial=-math.inf)
        reasons.append(_reason(setup, label, least, most))
    frame = core.frame.assign(reason=reasons)
    return frame[frame["reason"] != ""].reset_index(drop=True)


def _reason(setup: Setup, label: int, least: float, most: float) -> str:
    """Why a class cannot form under water that ranges from `least` to `most`, or ""."""
    if label >= len(setup.materials):
        return ""
    if most < -DOUBT:
        return "the reef cannot be there and under water"
    if label == len(setup.assemblages):
        return ""
    if setup.production_m_per_yr[label] == 0:
        return "its production is zero"
    shallowest, _, optimum_to, deepest = setup.depth_thresholds_m[label]
    if most < shallowest - DOUBT:
        return f"needs over {shallowest:g} m of water"
    # A tolerance with no upper slope comes back in water deeper than every threshold.
    returns = optimum_to == deepest and most > np.max(setup.depth_thresholds_m)
    if least > deepest + DOUBT and not returns:
        return f"needs under {deepest:g} m of water"
    return ""


def describe_ungrowable(core: Core, samples: pd.DataFrame) -> str:
    """The table from `ungrowable` as a few sentences."""
    unit = "m" if core.axis == "depth" else "years ago"
    groups = samples.groupby(["class", "reason"])[core.axis].agg(["size", "min", "max"])
    parts = [
        f"{count} of {name} at {low:g}{f' to {high:g}' * (count > 1)} {unit} ({reason})"
        for name, reason, count, low, high in groups.reset_index().itertuples(index=False)
    ]
    return (
        f"The set-up cannot grow {len(samples)} of the {len(core)} labels in {core.name} "
        f"({len(samples) / len(core):.0%}): {'; '.join(parts)}. Expect them to be misclassified. "
        "Check those labels, the depth thresholds and the sea-level curve."
    )
