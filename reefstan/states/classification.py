"""Reef states A-F by coral and macroalgal cover (Lowe et al. 2011, Tables 1 and 2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from reefstan.errors import DataError, check_choice

STATES = ("A", "B", "C", "D", "E", "F")
COVERS = ("coral", "macroalgae")

# The lowest and highest band (0 low, 1 middle, 2 high) that each state spans.
BANDS = {
    "coral": np.array([(0, 0), (0, 0), (0, 1), (1, 1), (1, 1), (2, 2)]),
    "macroalgae": np.array([(0, 0), (1, 1), (2, 2), (0, 0), (1, 1), (0, 1)]),
}

# A mean of site covers can miss a boundary by a rounding error; no survey is this exact.
TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True)
class Boundaries:
    """The lower and upper cover (0-1) that divide the states.

    A cover exactly on a boundary belongs to the band below it.
    """

    coral: tuple[float, float] = (0.25, 0.5)
    macroalgae: tuple[float, float] = (0.25, 0.5)

    def __post_init__(self) -> None:
        for name in COVERS:
            given = getattr(self, name)
            try:
                lower, upper = (float(value) for value in given)
            except (TypeError, ValueError):
                lower = upper = float("nan")
            if not 0 < lower < upper < 1:
                raise DataError(
                    f"The {name} boundaries must be two rising fractions between 0 and 1, "
                    f"not {given!r}. For 25% and 50%, give 0.25 and 0.5."
                )
            object.__setattr__(self, name, (lower, upper))
        if self.coral[0] + self.macroalgae[0] > 0.95:
            raise DataError(
                f"Lower boundaries of {self.coral[0]:g} and {self.macroalgae[0]:g} leave no room "
                "for state E, which exceeds both. Lower them until they sum to at most 0.95."
            )

    def table(self) -> pd.DataFrame:
        """Each state's range of coral and macroalgal cover, in words."""
        columns = {"state": list(STATES)}
        for name in COVERS:
            edges = [f"{100 * edge:g}%" for edge in (0, *getattr(self, name), 1)]
            columns[name] = [
                f"up to {edges[high + 1]}"
                if low == 0
                else f"over {edges[low]}" + (f", up to {edges[high + 1]}" if high < 2 else "")
                for low, high in BANDS[name]
            ]
        return pd.DataFrame(columns)


def classify(
    coral: ArrayLike,
    macroalgae: ArrayLike,
    *,
    boundaries: Boundaries | None = None,
    units: str = "fraction",
) -> NDArray[np.str_]:
    """The state, "A" to "F", of each pair of covers.

    `units` is "fraction" or "percent". Upper boundaries below 50% let both covers
    exceed theirs; the larger cover then decides between C and F, and a tie is C.
    """
    boundaries = checked_boundaries(boundaries)
    corals, algae = _checked_covers(coral, macroalgae, units)
    coral_band = np.searchsorted(boundaries.coral, corals - TOLERANCE)
    algae_band = np.searchsorted(boundaries.macroalgae, algae - TOLERANCE)
    by_band = np.array([list("ABC"), list("DEC"), list("FFC")])
    coral_wins = (coral_band == 2) & (corals > algae + TOLERANCE)
    return np.where(coral_wins, "F", by_band[coral_band, algae_band])[()]


def checked_boundaries(boundaries: Boundaries | None) -> Boundaries:
    """The given boundaries, or the paper's."""
    if boundaries is None:
        return Boundaries()
    if not isinstance(boundaries, Boundaries):
        raise DataError(
            "boundaries must look like Boundaries(coral=(0.25, 0.5), macroalgae=(0.25, 0.5)), "
            f"not {boundaries!r}."
        )
    return boundaries


def centres(boundaries: Boundaries) -> pd.DataFrame:
    """The centroid of each state's part of the plane of possible covers."""
    steps = np.linspace(0, 3, 3 * 60 + 1)
    edges = [np.interp(steps, range(4), (0, *getattr(boundaries, name), 1)) for name in COVERS]
    coral, algae = np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges), indexing="ij")
    area = np.outer(np.diff(edges[0]), np.diff(edges[1]))
    possible = coral + algae <= 1
    points = np.column_stack([coral[possible], algae[possible]])
    states = classify(points[:, 0], points[:, 1], boundaries=boundaries)
    means = [np.average(points, axis=0, weights=area[possible] * (states == s)) for s in STATES]
    return pd.DataFrame(means, index=pd.Index(STATES, name="state"), columns=list(COVERS))


def scenario_effects() -> NDArray[np.float64]:
    """Table 2 as a matrix `[to, from]`: +1 for moves that favour coral, -1 for the reverse.

    A cover counts as changed only between states whose ranges of it do not overlap.
    """
    change = {}
    for name, bands in BANDS.items():
        rises = bands[:, None, 0] > bands[None, :, 1]
        change[name] = rises.astype(float) - rises.T
    return np.sign(change["coral"] - change["macroalgae"])


def _checked_covers(
    coral: ArrayLike, macroalgae: ArrayLike, units: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    check_choice("units", units, ("fraction", "percent"))
    whole = 100 if units == "percent" else 1
    try:
        corals, algae = np.broadcast_arrays(np.asarray(coral, float), np.asarray(macroalgae, float))
    except (TypeError, ValueError) as error:
        raise DataError(
            f"Coral and macroalgal cover must be numbers, as many of one as of the other: {error}"
        ) from None
    for name, cover in zip(COVERS, (corals, algae), strict=True):
        for position in np.flatnonzero(~((cover >= 0) & (cover <= whole)))[:1]:
            value = cover.flat[position]
            remedy = 'Pass units="percent".' if whole < value <= 100 else "Correct or drop it."
            raise DataError(
                f"The {name} cover at position {position} is {value:g}, "
                f"not a number from 0 to {whole}. {remedy}"
            )
    corals, algae = corals / whole, algae / whole
    for position in np.flatnonzero(corals + algae > 1 + TOLERANCE)[:1]:
        raise DataError(
            f"Coral ({100 * corals.flat[position]:g}%) and macroalgae "
            f"({100 * algae.flat[position]:g}%) at position {position} sum to over 100%. "
            "Correct or drop that survey."
        )
    return corals, algae
