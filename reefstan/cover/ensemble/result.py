"""A fitted ensemble: its members' paths, in equal numbers."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from reefstan._util import inference_data
from reefstan.cover.base import CoverFit, survey_groups
from reefstan.cover.ensemble.members import mix
from reefstan.cover.fitting import restore
from reefstan.cover.outlook import OutlookFit, Scenario
from reefstan.errors import DataError, ReefstanWarning
from reefstan.results.diagnostics import Diagnosis
from reefstan.results.intervals import interval_columns
from reefstan.results.loo import Loo
from reefstan.results.storage import Stored

if TYPE_CHECKING:
    from reefstan.results.report import Report


class EnsembleFit(OutlookFit):
    """Forecasts, risks and recovery times that do not rest on one model being right.

    `members` holds the fits by label. Parameters and their draws are theirs.
    """

    model = "ensemble"
    loo_caveat = "It mixes forecasts, and has no likelihood. Rank it with reefstan.backtest."

    def __init__(
        self, members: Mapping[str, CoverFit], versions: dict[str, str] | None = None
    ) -> None:
        self.members = dict(members)
        first = next(iter(members.values()))

        def mixed(name: str, group: str) -> np.ndarray:
            draws = [inference_data.draws_of(m.idata, name, group) for m in members.values()]
            return mix(draws)[None]

        replicates = mixed("cover", "posterior_predictive")
        groups = survey_groups(first.surveys, posterior_predictive=replicates)
        statistics = inference_data.to_draws({"diverging": mixed("diverging", "sample_stats")})
        groups["sample_stats"] = statistics.assign_attrs(first.idata["sample_stats"].attrs)
        sampling = min((m.sampling for m in members.values()), key=lambda s: s.chains * s.draws)
        settings = {key: first.settings[key] for key in ["regions"] if key in first.settings}
        super().__init__(first.surveys, inference_data.build(groups), sampling, settings, versions)

    @property
    def description(self) -> str:
        *others, last = self.members
        return f"ensemble of the {', '.join(others)} and {last} models"

    @property
    def parameters(self) -> list[str]:
        return []

    def summary(self, *, width: float = 0.9) -> pd.DataFrame:
        """The members' summaries, with each parameter named as "member: parameter"."""
        return _stacked({label: fit.summary(width=width) for label, fit in self.members.items()})

    def loo(self) -> Loo:
        raise self.lacks("LOO", self.loo_caveat)

    def cover_draws(self, years: np.ndarray, *, thin: int = 1) -> np.ndarray:
        return self._mixed(years, [m.cover_draws(years, thin=thin) for m in self.members.values()])

    def survey_draws(
        self, years: np.ndarray, *, thin: int = 1, scenario: Scenario | None = None
    ) -> np.ndarray:
        if scenario is None:
            draws = [m.survey_draws(years, thin=thin) for m in self.members.values()]
        else:
            draws = [m.survey_draws(years, thin=thin, scenario=scenario) for m in self._steerable()]
        return self._mixed(years, draws)

    def future_cover(
        self, until: int, *, start: float | None = None, scenario: Scenario | None = None
    ) -> Iterator[np.ndarray]:
        members = self.members.values() if start is None and scenario is None else self._steerable()
        futures = [
            member.future_cover(until, start=start, scenario=scenario)
            if isinstance(member, OutlookFit)
            else member.cover_draws(np.arange(self._last_year, until + 1)).swapaxes(0, 1)
            for member in members
        ]
        return map(mix, zip(*futures, strict=True))

    def add_estimates(self, report: "Report", name: str) -> None:
        for label, member in self.members.items():
            member.add_estimates(report, f"{name}: {label}")

    def to_stored(self) -> Stored:
        parts = [member.to_stored() for member in self.members.values()]
        groups = {
            f"member_{at}_{name}": group
            for at, part in enumerate(parts)
            for name, group in part.groups.items()
        }
        members = [
            {"label": label, "kind": part.kind, "meta": part.meta, "groups": list(part.groups)}
            for label, part in zip(self.members, parts, strict=True)
        ]
        return Stored("cover", self.model, groups, {"members": members}, self.versions)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        members = {}
        for at, part in enumerate(stored.meta["members"]):
            groups = {name: stored.groups[f"member_{at}_{name}"] for name in part["groups"]}
            own = replace(stored, kind=part["kind"], groups=groups, meta=part["meta"])
            members[part["label"]] = restore(own)
        return cls(members, stored.versions)

    @property
    def _thin(self) -> int:
        return super()._thin * len(self.members)

    def _main_estimates(self) -> tuple[str, pd.DataFrame]:
        ahead = self._last_year + np.arange(1, 4)
        by_reef = self._at("reef", self.cover_draws(ahead, thin=self._thin))
        table = pd.DataFrame({"year": ahead, **interval_columns(by_reef.mean(axis=2), 0.9)})
        return "Mean cover of all reefs in the coming years, with 90% intervals", table

    def _diagnosis(self) -> Diagnosis:
        """The worst of the members' figures, and all of their problems."""
        found = {label: member.diagnose(warn=False) for label, member in self.members.items()}
        table = pd.concat({label: each.to_frame() for label, each in found.items()}).droplevel(1)
        slowest = table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0).idxmin()
        apart = table["rhat"].fillna(np.inf).idxmax()
        counts = table[["chains", "draws", "divergences", "max_depth_hits"]].sum()
        least = table[["ess_bulk", "ess_tail", "ebfmi"]].min()
        return replace(
            found[apart],
            **counts.to_dict() | least.to_dict(),
            solver_error=float(table["solver_error"].max()),
            rhat_parameter=f"{apart}: {found[apart].rhat_parameter}",
            ess_parameter=f"{slowest}: {found[slowest].ess_parameter}",
            problems=tuple(f"“{n}”: {text}" for n, each in found.items() for text in each.problems),
        )

    def _mixed(self, years: np.ndarray, draws: list[np.ndarray]) -> np.ndarray:
        """Some members say nothing of a site before its first survey, so neither does the mix."""
        mixed = mix(draws)
        mixed[:, np.asarray(years)[:, None] < self.grid.first_year] = np.nan
        return mixed

    def _steerable(self) -> list[OutlookFit]:
        able = {label: m for label, m in self.members.items() if isinstance(m, OutlookFit)}
        if not able:
            raise DataError("Only a disturbance model can follow a start or a scenario. Add one.")
        if others := [label for label in self.members if label not in able]:
            warnings.warn(
                f"This leaves out {', '.join(others)}, which cannot follow a start or a scenario.",
                ReefstanWarning,
                stacklevel=4,
            )
        return list(able.values())


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    named = [t.assign(parameter=f"{label}: " + t["parameter"]) for label, t in tables.items()]
    return pd.concat(named, ignore_index=True)
