"""What was observed: the classes down a core, and its radiometric dates."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reefstan._util.files import PathLike, write_csv
from reefstan.cores.setups import NO_GROWTH, Setup
from reefstan.errors import DataError, suggest
from reefstan.tables import name_key
from reefstan.tables.table import listing

UNITS = {"depth": "m", "age": "yr"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Core:
    """Samples of a core, oldest first. Made by `read_core` or `Simulation.core`.

    `frame` has the columns `depth` (metres below present sea level) and `class`. A time
    structure has `age` (years before present) in place of `depth`.
    """

    frame: pd.DataFrame
    name: str = "core"
    simulated: bool = False

    def __post_init__(self) -> None:
        if self.axis not in self.frame or "class" not in self.frame or self.frame.empty:
            raise DataError(f"{self.name} needs one or more rows of depth (or age) and class.")
        frame = self.frame[[self.axis, "class"]].astype({self.axis: float, "class": str})
        if not np.isfinite(frame[self.axis]).all():
            raise DataError(f"{self.name} has a sample with no {self.axis}. Remove it.")
        frame = frame.sort_values(self.axis, ascending=False, ignore_index=True)
        object.__setattr__(self, "frame", frame)

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        at, counts = self.frame[self.axis], self.frame["class"].value_counts()
        return (
            f"Core({self.name!r}{', simulated' * self.simulated}: {len(self)} samples at "
            f"{self.axis} {at.min():g} to {at.max():g} {UNITS[self.axis]}; "
            f"{listing((f'{name} {count}' for name, count in counts.items()), 10)})"
        )

    @property
    def axis(self) -> str:
        """Either "depth" or "age". It decides between the depth and the time likelihood."""
        return "age" if "age" in self.frame and "depth" not in self.frame else "depth"

    def select(self, samples: Any) -> "Core":
        """The samples picked by a mask over the rows of `frame`."""
        return replace(self, frame=self.frame[np.asarray(samples, dtype=bool)])

    def to_csv(self, path: PathLike) -> Path:
        """Write a file that `read_core` reads."""
        return _write(self.frame, self.simulated, path)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Dates:
    """Radiometric dates, deepest first. Made by `read_dates` or `Simulation.dates`.

    `frame` has the columns `depth` (metres), `age` (calendar years before present) and `sd`.
    """

    frame: pd.DataFrame
    name: str = "dates"
    simulated: bool = False

    def __post_init__(self) -> None:
        frame = self.frame.reindex(columns=["depth", "age", "sd"]).astype(float)
        if frame.empty or not np.isfinite(frame).all(axis=None) or (frame["sd"] <= 0).any():
            raise DataError(f"Each date in {self.name} needs a depth, an age and a positive sd.")
        frame = frame.sort_values(["depth", "age"], ascending=False, ignore_index=True)
        object.__setattr__(self, "frame", frame)

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        return f"Dates({self.name!r}{', simulated' * self.simulated})\n{self.frame}"

    def to_csv(self, path: PathLike) -> Path:
        """Write a file that `read_dates` reads."""
        return _write(self.frame, self.simulated, path)


def _write(frame: pd.DataFrame, simulated: bool, path: PathLike) -> Path:
    headed = frame.rename(columns={"depth": "depth_m", "age": "age_yr_bp", "sd": "sd_yr"})
    return write_csv(headed.assign(simulated=True) if simulated else headed, path)


def class_indices(core: Core, setup: Setup) -> NDArray[np.int64]:
    """Each sample's place in `setup.classes`. Case, spacing and punctuation do not matter."""
    known = {name_key(name): index for index, name in enumerate(setup.classes)}
    if not any("ward" in key for key in known):
        # The coded files call the three assemblages of a one-sided reef windward.
        known |= {f"windward{name_key(name)}": i for i, name in enumerate(setup.assemblages)}
    labels = core.frame["class"]
    unknown = labels[[name_key(label) not in known for label in labels]].value_counts()
    if len(unknown):
        counted = listing(f"{label!r} ({count} samples)" for label, count in unknown.items())
        raise DataError(
            f"{core.name} has unknown classes: {counted}. The set-up has "
            f"{', '.join(setup.materials)}.{suggest(unknown.index[0], setup.materials)} "
            "Rename them with classes= when reading the core, or add them to the set-up."
        )
    indices = np.array([known[name_key(label)] for label in labels], dtype=np.int64)
    if core.axis == "depth" and (indices == setup.classes.index(NO_GROWTH)).any():
        raise DataError(
            f"{core.name} has the class {NO_GROWTH} at a depth, where there must be rock. Leave "
            "unrecovered core blank, or pass axis='age' if the positions are ages."
        )
    return indices
