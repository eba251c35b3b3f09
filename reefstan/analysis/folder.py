"""What an experiment is given: the settings, data and finished fits of one analysis folder."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

from reefstan._util import resources
from reefstan._util.files import check_writable, checksum
from reefstan._util.outputs import guard
from reefstan.analysis.selection import read_selected_surveys
from reefstan.analysis.settings import Settings, read_settings
from reefstan.errors import DataError
from reefstan.results.jobs import Job, Store

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from reefstan.surveys import Surveys

FORMAT = 1
SETTINGS_FILE = "analysis.toml"


class Analysis:
    """An analysis folder, opened for one run. docs/experiments.md shows how it is used."""

    def __init__(
        self,
        folder: str | os.PathLike[str],
        *,
        data: str | os.PathLike[str] | None = None,
        executor: Executor | None = None,
        cores: int | None = None,
        progress: bool = True,
    ) -> None:
        self.settings_file = _find_settings(Path(folder).expanduser())
        self.folder = self.settings_file.parent
        self.settings = read_settings(self.settings_file)
        version = self.settings.integer("format", FORMAT, minimum=1)
        if version > FORMAT:
            raise self.settings.error(
                "format",
                f"is {version}, but this reefstan reads format {FORMAT}. Upgrade reefstan.",
            )
        self.title = self.settings.text("title", self.folder.resolve().name)
        self.executor = executor
        self.cores = cores
        self.progress = progress
        self.store = Store(self.folder / self.settings.text("fits", "fits"))
        self.checksums: dict[str, str] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.figures: dict[str, Figure] = {}
        if data is not None and not Path(data).expanduser().is_dir():
            raise DataError(f"{data} is not a folder. Give the folder that holds the data files.")
        self._data_folder = data or os.environ.get("REEFSTAN_DATA")

    def data_file(self, name: str) -> Path:
        """Find a data file beside analysis.toml, else in the data folder; record its checksum.

        A file named "aims/surveys.csv" is also found as plain "surveys.csv" in either place.
        """
        written = Path(name.replace("\\", "/")).expanduser()
        is_absolute = written.is_absolute() or PureWindowsPath(name).is_absolute()
        roots = [
            self.folder,
            *([Path(self._data_folder).expanduser()] if self._data_folder else []),
        ]
        names = [written] if is_absolute else [written, Path(written.name)]
        places = list(dict.fromkeys(root / each for root in roots for each in names))
        for path in places:
            if path.is_file():
                self.checksums[written.name if is_absolute else written.as_posix()] = checksum(path)
                return guard(path)
        raise DataError(
            f"{self.settings_file} needs the data file {name!r}, which is not at "
            f"{' or '.join(map(str, places))}. Put it beside {SETTINGS_FILE}, or give the folder "
            "that holds it with --data (data= in Python) or REEFSTAN_DATA."
        )

    def bundled_file(self, name: str) -> Path:
        """A file that ships with reefstan under data/; record its checksum."""
        path = resources.data_file(name)
        self.checksums[f"reefstan:data/{name}"] = checksum(path)
        return path

    def surveys(self, *, data: str = "data", selection: str | None = "selection") -> Surveys:
        """Surveys from the [data] table (file, and `read_surveys` options), cut by [selection].

        With `selection=None`, everything in the file.
        """
        table = self.settings.table(data)
        chosen = self.settings.table(selection) if selection else None
        return read_selected_surveys(table, chosen, self.data_file)

    def sampling(self, table: str = "sampling") -> dict[str, Any]:
        """Keyword arguments for a Stan fit: the top-level seed, and what [sampling] sets."""
        seed = self.settings.integer("seed", minimum=0)
        return {"seed": seed} | sampler_options(self.settings.table(table))

    def check(self) -> None:
        """Refuse unknown keys. Call it once every setting is read, before any long work."""
        self.settings.check()
        check_writable(self.folder / "results" / "report.html")

    def compute(self, jobs: Mapping[str, Job]) -> dict[str, Any]:
        """Check the settings, then run the jobs not yet finished. Results come back by name."""
        self.check()
        return self.store.compute(
            jobs, executor=self.executor, cores=self.cores, progress=self.progress
        )

    def keep_table(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """Have `table` written to results/NAME.csv when the run succeeds, and return it."""
        self.tables[_file_stem(name)] = table
        return table

    def keep_figure(self, name: str, figure: Figure) -> Figure:
        """Have `figure` written to results/NAME.png when the run succeeds, and return it."""
        self.figures[_file_stem(name)] = figure
        return figure


def sampler_options(table: Settings) -> dict[str, Any]:
    """The options of a Stan fit that `table` sets."""
    options = {
        "chains": table.integer("chains", None, minimum=1),
        "warmup": table.integer("warmup", None, minimum=1),
        "draws": table.integer("draws", None, minimum=1),
        "max_draws": table.integer("max_draws", None, minimum=1),
        "target_accept": table.number("target_accept", None, minimum=0, maximum=1),
        "max_depth": table.integer("max_depth", None, minimum=1),
        "metric": table.text("metric", None, choices=("diag", "dense")),
        "engine": table.text("engine", None, choices=("cmdstan", "stanli")),
    }
    return {name: value for name, value in options.items() if value is not None}


def _file_stem(name: str) -> str:
    """Names can come from a user's settings, so they must not lead out of results/."""
    return re.sub(r"[^\w-]+", "_", name)


def _find_settings(folder: Path) -> Path:
    path = folder if folder.suffix == ".toml" and folder.is_file() else folder / SETTINGS_FILE
    if not path.is_file():
        raise DataError(
            f"There is no {SETTINGS_FILE} in {folder}. Name an analysis folder, "
            "or start one with `reefstan new NAME`."
        )
    return path
