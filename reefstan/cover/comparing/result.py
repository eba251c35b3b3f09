"""Compare fits of the same surveys, and write the report."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from reefstan._util.files import PathLike
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.reporting import add_checks
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.cover.comparing import reporting as sections
from reefstan.cover.comparing import verdict
from reefstan.cover.comparing.reporting import stacked
from reefstan.cover.p_values import PValues
from reefstan.errors import DataError
from reefstan.results.diagnostics import Diagnosis
from reefstan.results.loo import Loo, rank
from reefstan.results.report import Report

_KEYS = ["reef", "site", "year"]


def compare(fits: Mapping[str, CoverFit], *, loo: Mapping[str, Loo] | None = None) -> "Comparison":
    """Compare named fits of the same surveys. `loo` may hold results from `refit_loo` to use."""
    return Comparison(fits, loo=loo)


def _check_same_surveys(fits: Mapping[str, CoverFit]) -> None:
    (first_name, first), *others = fits.items()
    for name, fit in others:
        both = first.surveys.frame.merge(fit.surveys.frame, on=_KEYS, how="outer")
        differ = both[~np.isclose(both["cover_x"], both["cover_y"], rtol=0, atol=1e-9)]
        if len(differ):
            reef, site, year = differ[_KEYS].iloc[0]
            raise DataError(
                f"{first_name!r} and {name!r} were fitted to different observations "
                f"({len(first.surveys)} and {len(fit.surveys)} surveys; {len(differ)} differ, the "
                f"first at reef {reef!r}, site {site!r}, {year}). ELPD only compares predictions "
                f"of the same observations: fit both models to the same selection."
            )


class Comparison:
    """Fits ranked by PSIS-LOO, with their diagnostics. `fits` and `loo` have the best first."""

    def __init__(
        self, fits: Mapping[str, CoverFit], *, loo: Mapping[str, Loo] | None = None
    ) -> None:
        if not (isinstance(fits, Mapping) and fits) or not all(
            isinstance(fit, CoverFit) for fit in fits.values()
        ):
            raise DataError('compare takes named fits of cover, such as {"partial": fit}.')
        fits = {str(name): fit for name, fit in fits.items()}
        _check_same_surveys(fits)
        for name, given in (loo or {}).items():
            if name not in fits or len(given.pointwise) != len(fits[name].surveys):
                raise DataError(f"loo[{name!r}] does not belong to a fit of that name.")
        results = {
            name: (loo or {}).get(name) or fit.loo()
            for name, fit in fits.items()
            if not fit.loo_caveat
        }
        self.ranking = rank(results) if results else pd.DataFrame(columns=["model"])
        self.loo = {name: results[name] for name in self.ranking["model"]}
        self.fits = {name: fits[name] for name in self.loo} | fits

    @property
    def best(self) -> str | None:
        """The name of the fit with the highest ELPD, if any can be ranked."""
        return next(iter(self.loo), None)

    @cached_property
    def _diagnoses(self) -> dict[str, Diagnosis]:
        return {name: fit.diagnose(warn=False) for name, fit in self.fits.items()}

    @property
    def diagnostics(self) -> pd.DataFrame:
        return stacked({name: found.to_frame() for name, found in self._diagnoses.items()})

    @cached_property
    def _p_values(self) -> dict[str, PValues]:
        return {name: fit.p_values() for name, fit in self.fits.items()}

    @property
    def p_values(self) -> pd.DataFrame:
        """Each model's three p-value summaries, over all surveys and by reef."""
        return stacked({name: p.summary().reset_index() for name, p in self._p_values.items()})

    @property
    def verdict(self) -> str:
        return " ".join(text for text, _ in self._notices())

    def _notices(self) -> list[tuple[str, str]]:
        sound = all(found.ok for found in self._diagnoses.values())
        sound &= not any(len(loo.unreliable) for loo in self.loo.values())
        notices = [
            (verdict.ranking_statement(self.ranking), "info"),
            (verdict.trust_statement(self._diagnoses, self.loo), "good" if sound else "warning"),
        ]
        for name, fit in self.fits.items():
            if fit.loo_caveat:
                notices.append((f"“{name}” is not ranked. {fit.loo_caveat}", "warning"))
            elif isinstance(fit, BleachingFit) and (fit.weights != 1).any():
                notices.append((f"“{name}” weights its surveys; its ELPD does not.", "info"))
        return notices

    @cached_property
    def _report(self) -> Report:
        title = "Comparison of coral cover models" if len(self.fits) > 1 else "Coral cover model"
        report = Report(title, simulated=any(fit.simulated for fit in self.fits.values()))
        for text, level in self._notices():
            report.notice(text, level)
        sections.add_models(report, self.fits)
        if self.loo:
            sections.add_ranking(report, self.ranking)
        sections.add_diagnostics(report, self._diagnoses, self.diagnostics)
        sections.add_p_values(report, self._p_values, self.p_values)
        sections.add_estimates(report, self.fits)
        sections.add_trajectories(report, self.fits)
        if self.loo:
            sections.add_pointwise(report, {name: self.fits[name] for name in self.loo}, self.loo)
        add_checks(report, self.fits)
        return report

    def report(self) -> Report:
        """The verdict, tables and figures."""
        return Report(self._report.title).extend(self._report)

    def to_html(self, path: PathLike) -> Path:
        """Write the report as one self-contained page."""
        return self._report.to_html(path)

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write each of the report's tables into `folder`."""
        return self._report.to_csv(folder)

    def __repr__(self) -> str:
        simulated = any(fit.simulated for fit in self.fits.values())
        table = self.ranking.round(1).to_string(index=False) if self.loo else ""
        return f"{'Simulated data. ' * simulated}{self.verdict}\n\n{table}".rstrip()
