"""Compare fits of the same surveys, and write the report."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from reefstan._util.files import PathLike
from reefstan.cover.base import CoverFit
from reefstan.cover.comparing import reporting as sections
from reefstan.cover.comparing import verdict
from reefstan.cover.comparing.eligibility import check_same_surveys, scores_of
from reefstan.cover.comparing.plots import plot_differences
from reefstan.cover.comparing.reporting import stacked
from reefstan.cover.outlook import OutlookFit
from reefstan.cover.p_values import PValues
from reefstan.cover.status.reporting import add_outlook
from reefstan.errors import DataError
from reefstan.results.diagnostics import Diagnosis
from reefstan.results.loo import Loo, is_clear, rank
from reefstan.results.report import Report


def compare(fits: Mapping[str, CoverFit], *, loo: Mapping[str, Loo] | None = None) -> "Comparison":
    """Compare named fits of the same surveys. `loo` may hold results from `refit_loo` to use."""
    return Comparison(fits, loo=loo)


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
        check_same_surveys(fits)
        results, self._unranked = scores_of(fits, {str(k): v for k, v in (loo or {}).items()})
        self.ranking = rank(results) if results else pd.DataFrame(columns=["model"])
        self.loo = {name: results[name] for name in self.ranking["model"]}
        self.fits = {name: fits[name] for name in self.loo} | fits

    @property
    def best(self) -> str | None:
        """The name of the fit with the highest ELPD, if any can be ranked. It may be in a tie."""
        return next(iter(self.loo), None)

    def is_firm(self, ahead: str, behind: str) -> bool:
        """Whether one ranked fit's lead over another is clear, and rests on sound scores."""
        sampled = self._diagnoses[ahead].ok and self._diagnoses[behind].ok
        return sampled and verdict.lead_holds(self.loo[ahead], self.loo[behind])

    def plot(self) -> Figure:
        """How far each model's ELPD lies below the highest, with two standard errors."""
        if not self.loo:
            raise DataError(f"There is no ranking to plot. {self.verdict}")
        return plot_differences(self.ranking, simulated=self._simulated)

    @property
    def _simulated(self) -> bool:
        return any(fit.simulated for fit in self.fits.values())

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
        notices = [text for text, _ in self._conclusions()]
        return " ".join([*notices, *self._interpretations()])

    def _conclusions(self) -> list[tuple[str, str]]:
        names = list(self.loo)
        provisional = [name for name in names[1:] if not self.is_firm(names[0], name)]
        return [
            (verdict.ranking_statement(self.ranking, provisional), "info"),
            self._trust(),
            *((f"“{n}” is not ranked. {why}", "warning") for n, why in self._unranked.items()),
        ]

    def _trust(self) -> tuple[str, str]:
        text = verdict.trust_statement(self._diagnoses, self.loo)
        if not all(found.ok for found in self._diagnoses.values()):
            return text, "warning"
        if not any(len(loo.unreliable) for loo in self.loo.values()):
            return text, "good"
        # A high Pareto k calls for nothing if the lead stands without those surveys.
        best, *others = self.loo
        firm = others and all(self.is_firm(best, name) for name in others)
        return text, "info" if firm else "warning"

    def _interpretations(self) -> list[str]:
        texts = [self.fits[name].interpret(name, self) for name in self.loo]
        texts += [verdict.weights_statement(name, self.fits[name].weights) for name in self.loo]
        return [text for text in texts if text]

    def _best_sampled(self) -> str:
        """Of the fits that LOO cannot tell from the first, the one with most effective draws."""
        rows = self.ranking.itertuples()
        tied = [row.model for row in rows if not is_clear(row.elpd_diff, row.diff_se)]
        return max(tied, key=lambda name: self.fits[name].summary()["ess_bulk"].min())

    @cached_property
    def _report(self) -> Report:
        (first, *others), ranked = self.fits.values(), [*self.loo]
        title = "Comparison of coral cover models" if others else "Coral cover model"
        report = Report(title, simulated=self._simulated)
        for text, level in self._conclusions() if others else [self._trust()]:
            report.notice(text, level)
        if len(ranked) > 1:
            report.figure(self.plot(), sections.DIFFERENCES)
        report.text(sections.who_is_who(self.fits))
        for text in self._interpretations():
            report.text(text)
        sections.add_trajectories(report, self.fits)
        if not others and isinstance(first, OutlookFit):
            add_outlook(report, first, first, first.mean_cover())
        sections.add_models(report.contents(), self.fits)
        if ranked:
            sections.add_ranking(report, self.ranking)
        elif not others:
            report.text(
                " ".join(["It is not scored on left-out surveys.", *self._unranked.values()])
            )
        sections.add_diagnostics(report, self._diagnoses, self.diagnostics)
        sections.add_p_values(report, self._p_values, self.p_values)
        sections.add_estimates(report, self.fits)
        if ranked:
            fits = {name: self.fits[name] for name in ranked}
            sections.add_pointwise(report, fits, self.loo)
            sections.add_checks(report, fits, self._best_sampled())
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

    def _repr_html_(self) -> str:
        return self._report._repr_html_()

    def __repr__(self) -> str:
        table = self.ranking.round(1).to_string(index=False) if self.loo else ""
        return f"{'Simulated data. ' * self._simulated}{self.verdict}\n\n{table}".rstrip()
