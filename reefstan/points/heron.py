"""The published model of Heron Island's Protected Crest, and simulated surveys of its design."""

import pandas as pd

from reefstan._util.resources import data_file
from reefstan.errors import DataError
from reefstan.points.data import FixedPoints
from reefstan.points.models import LotkaVolterra
from reefstan.points.simulation import simulate

POINTS = 1249
# The papers give 17 uneven dates from 1963 to 1989 but do not list them, so these are invented.
DATES = (
    *(1963.0, 1964.1, 1965.8, 1967.6, 1969.6, 1970.7, 1971.8, 1972.9, 1974.7),
    *(1976.6, 1978.6, 1980.8, 1981.9, 1983.8, 1985.1, 1987.6, 1989.6),
)
THREE_STATES = {
    "corals": ["acroporid corals", "soft corals", "massive corals", "pocilloporid corals"]
}


def heron_model() -> LotkaVolterra:
    """The maximum likelihood estimates of Spencer and Tanner (2008, Table 2)."""
    table = pd.read_csv(data_file("points/heron_lotka_volterra.csv"), index_col="to")
    initial = table.pop("initial")
    return LotkaVolterra(table, initial, empty="free space", states=list(table.columns))


def simulate_heron(*, states: int = 6, seed: int = 1) -> FixedPoints:
    """Simulate 1,249 points at 17 dates from `heron_model`, in 6 states or merged into 3."""
    if states not in (3, 6):
        raise DataError(f"states must be 3 or 6, not {states!r}.")
    data = simulate(heron_model(), DATES, points=POINTS, seed=seed)
    return data if states == 6 else data.aggregate(THREE_STATES)
