"""A simulated monitoring programme, made by rules that none of the models assumes."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from reefstan._util.arguments import whole_number
from reefstan.surveys import Surveys

_YEARS = np.arange(2010, 2025)
_UNSURVEYED_YEAR = 2020
# From north to south. The names are invented.
_REEFS = {
    "North": ["Anchor", "Beacon", "Compass", "Driftwood"],
    "Central": ["Egret", "Fathom", "Gannet", "Halyard"],
    "South": ["Inkwell", "Jetsam", "Keel", "Lantern"],
}
# The share of its coral that a typical reef loses: to a storm, to heat, and to heat again.
_LOSSES = {
    2013: {"South": 0.55},
    2017: {"North": 0.6, "Central": 0.35},
    2024: {"Central": 0.15, "South": 0.35},
}
_GROWTH = {"inner": 0.25, "outer": 0.45}
_SITES = 2
_POINTS = 400


def example_programme(*, seed: int = 1) -> Surveys:
    """Simulated surveys that look like a monitoring programme's. They describe no real reef.

    Twelve reefs of two sites lie in three regions, and are followed from 2010 to 2024. Cover
    grows logistically, faster on the outer shelf than on the inner. It crashes in the South in
    2013, in the North and Central regions in 2017, and in the South and Central in 2024. About one
    visit in five is missed, and all of 2020. The table also carries region, shelf, latitude and
    longitude; the positions are in open ocean.

    Args:
        seed: Another seed gives other reefs and gaps, with the same crashes.
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    reefs = _reefs(rng)
    true_cover = _true_cover(reefs, rng)
    # The observer and the lie of the tape add to the error of counting points.
    seen = expit(rng.normal(logit(true_cover), 0.08))
    visited = rng.random((len(reefs), len(_YEARS))) > 0.2
    visited[:, _YEARS == _UNSURVEYED_YEAR] = False
    reef, site, year = np.indices(seen.shape).reshape(3, -1)
    table = reefs.iloc[reef].assign(
        site=site + 1, year=_YEARS[year], cover=rng.binomial(_POINTS, seen).ravel() / _POINTS
    )
    return Surveys(table[visited[reef, year]], source="simulated programme", simulated=True)


def _reefs(rng: np.random.Generator) -> pd.DataFrame:
    rows = [(f"{name} Reef", region) for region, names in _REEFS.items() for name in names]
    place = np.arange(len(rows))
    outer = place % 2 == 1
    return pd.DataFrame(rows, columns=["reef", "region"]).assign(
        shelf=np.where(outer, "outer", "inner"),
        latitude=rng.normal(-14 - 0.2 * place, 0.04).round(3),
        longitude=rng.normal(-122 + 0.18 * place + 0.6 * outer, 0.08).round(3),
    )


def _true_cover(reefs: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """Reefs x sites x years."""
    by_reef, by_site = (len(reefs), 1), (len(reefs), _SITES)
    growth = reefs["shelf"].map(_GROWTH).to_numpy()[:, None] * rng.lognormal(0, 0.15, by_reef)
    capacity = expit(rng.normal(0, 0.45, by_reef) + rng.normal(0, 0.25, by_site))
    cover = capacity * rng.uniform(0.4, 0.85, by_reef)
    path = []
    for year in _YEARS.tolist():
        path.append(cover)
        cover = capacity / (1 + (capacity / cover - 1) * np.exp(-growth))
        loss = reefs["region"].map(_LOSSES.get(year + 1, {})).fillna(0).to_numpy(float)
        cover = cover * (1 - loss[:, None]) ** rng.lognormal(0, 0.3, by_reef)
        cover = expit(rng.normal(logit(cover) + rng.normal(0, 0.08, by_reef), 0.05))
    return np.stack(path, axis=-1)
