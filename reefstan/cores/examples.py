"""A self-contained example: a simulated core under an approximate sea-level curve."""

from typing import NamedTuple

from reefstan._util.resources import data_file
from reefstan.cores.records import Core, Dates
from reefstan.cores.setup_files import read_setup
from reefstan.cores.setups import Setup
from reefstan.cores.simulation import simulate

SETUP_FILES = ("cores/synthetic.toml", "cores/approximate_sea_level.csv")


class Example(NamedTuple):
    """A core and its dates, with the set-up that grew them."""

    core: Core
    setup: Setup
    dates: Dates


def example() -> Example:
    """Drill the paper's synthetic reef, grown under three knots of sea level, and date it."""
    setup = read_setup(data_file(SETUP_FILES[0]))
    reef = simulate(setup)
    return Example(reef.core(), setup, reef.dates([27, 21, 15, 9, 3], sd=50, seed=1))
