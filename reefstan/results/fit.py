"""What every fitted object can do, in every family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from reefstan._util.files import PathLike
from reefstan.errors import DataError
from reefstan.results import storage

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from reefstan._util.inference_data import ArvizData
    from reefstan.results.diagnostics import Diagnosis
    from reefstan.results.loo import Loo
    from reefstan.results.report import Report

_ROWS_SHOWN = 20


class Fit(ABC):
    """A fitted model. Where one of these acts has no meaning for it, a DataError says why."""

    # The draws, for ArviZ.
    idata: ArvizData
    # Of reefstan and its libraries when the fit was made. Saving and loading keep them.
    versions: dict[str, str]

    # Whether `diagnose` warns when it is not told.
    _warns: ClassVar[bool] = True

    # Each class holds these two as fields or as properties.
    if TYPE_CHECKING:

        @property
        def seed(self) -> int: ...

        @property
        def simulated(self) -> bool:
            """Whether the data were simulated, which every table and plot then says."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The model in a few words, such as "disturbance model"."""

    @abstractmethod
    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """One row per parameter, with its central interval of probability `width`."""

    @abstractmethod
    def _diagnosis(self) -> Diagnosis: ...

    def diagnose(self, *, warn: bool | None = None) -> Diagnosis:
        """Check the sampler and any solver, and say in plain words what is wrong.

        With `warn`, problems are also a DiagnosticWarning. Models of cover do that by default.
        """
        diagnosis = self._diagnosis()
        if self._warns if warn is None else warn:
            diagnosis.warn()
        return diagnosis

    @abstractmethod
    def loo(self) -> Loo:
        """PSIS-LOO: how well each observation is predicted from all the others."""

    @abstractmethod
    def plot(self) -> Figure:
        """The one picture that best shows the fit."""

    @abstractmethod
    def report(self) -> Report:
        """Tables and figures, for `to_html` and `to_csv`."""

    @abstractmethod
    def to_stored(self) -> storage.Stored:
        """What `save` writes."""

    def save(self, path: PathLike) -> Path:
        """Write one self-contained NetCDF file, which `reefstan.load` opens."""
        return storage.write(path, self.to_stored())

    def lacks(self, act: str, why: str) -> DataError:
        """The error to raise for an act that has no meaning for this model."""
        return DataError(f"The {self.description} has no {act}. {why}")

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        """A caption, and the few rows that `print` shows."""
        return "Estimates, with 90% intervals", self.summary()[
            ["parameter", "median", "lower", "upper"]
        ]

    def _verdict(self) -> str:
        problems = self._diagnosis().problems
        return (
            "\n".join(["The diagnostics fail:", *problems]) if problems else "The diagnostics pass."
        )

    def _overview(self) -> tuple[str, str, pd.DataFrame]:
        caption, table = self._main_estimates()
        if len(table) > _ROWS_SHOWN:
            caption += f" (the first {_ROWS_SHOWN} of {len(table)})"
        return repr(self).strip("<>"), f"{caption}:", table.head(_ROWS_SHOWN)

    def __str__(self) -> str:
        title, caption, table = self._overview()
        rows = table.to_string(index=False, float_format=_three_figures, na_rep="-")
        return f"{title}\n\n{caption}\n{rows}\n\n{self._verdict()}"

    def _repr_html_(self) -> str:
        title, caption, table = self._overview()
        rows = table.to_html(index=False, float_format=_three_figures, na_rep="–", border=0)
        verdict = escape(self._verdict()).replace("\n", "<br>")
        return f"<p><b>{escape(title)}</b></p><p>{escape(caption)}</p>{rows}<p>{verdict}</p>"


def _three_figures(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:#.3g}"
