"""Draws of the Stan parameters, on their natural scales."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit

from reefstan.cover.disturbance.priors import USUAL_LEVEL
from reefstan.cover.disturbance.record import Record
from reefstan.cover.levels import level_of

Reefs = slice | list[int]
_ALL = slice(None)

DIMS = {
    "covariate_effect": ["covariate"],
    "growth": ["reef"],
    "capacity": ["reef"],
    "rate": ["reef"],
    "reef_noise": ["reef"],
    "year_effect": ["year", "region"],
    "drift": ["year"],
    "overshoot": ["censored_survey"],
}

_AS_SAMPLED = ("noise_slope", "momentum", "tempo_on_rate", "tempo_on_noise", "covariate_effect")
# At zero these give the model of fits saved by version 0.2.0, which lack them.
_ZERO_IF_ABSENT = ("noise_slope", "momentum", "momentum_memory", "drift_sd")


def natural_scale(raw: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The posterior as users see it, from arrays named as in disturbance.stan."""

    def undo(prefix: str, *names: str) -> dict[str, np.ndarray]:
        inverse = np.exp if prefix == "log" else expit
        return {name: inverse(raw[f"{prefix}_{name}"]) for name in names}

    def by_reef(name: str, slope: np.ndarray, score: str) -> np.ndarray:
        return np.asarray(raw[name][..., None] + slope[..., None] * raw[score])

    typical = undo("log", "growth", "rate", "reef_noise") | undo("logit", "capacity")
    sd = undo("log", "tempo_sd", "capacity_sd", "year_sd", "drift_sd")
    walk = sd["drift_sd"][..., None] * raw["drift_z"].cumsum(axis=-1)
    return {
        **{f"typical_{name}": values for name, values in typical.items()},
        **undo("logit", "severe_share", "mild_survival", "severe_survival", "momentum_memory"),
        **undo("log", "aftermath", "patchiness", "site_noise", "survey_noise"),
        **sd,
        **{n: raw[n] for n in _AS_SAMPLED if n in raw},
        "growth": np.exp(by_reef("log_growth", sd["tempo_sd"], "tempo_z")),
        "capacity": expit(by_reef("logit_capacity", sd["capacity_sd"], "capacity_z")),
        "rate": np.exp(by_reef("log_rate", raw["tempo_on_rate"], "tempo_z")),
        "reef_noise": np.exp(by_reef("log_reef_noise", raw["tempo_on_noise"], "tempo_z")),
        "year_effect": sd["year_sd"][..., None, None] * raw["year_z"],
        "drift": walk - walk.mean(axis=-1, keepdims=True),
        **({"overshoot": raw["overshoot"]} if "overshoot" in raw else {}),
    }


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Each array is draws x reefs, or draws x 1 for what all reefs share, unless it says so."""

    growth: np.ndarray
    capacity: np.ndarray  # as a level
    rate: np.ndarray  # disturbances a year, before year effects, covariates and aftermath
    aftermath: np.ndarray
    severe_share: np.ndarray
    mild_survival: np.ndarray
    severe_survival: np.ndarray
    reef_noise: np.ndarray
    site_noise: np.ndarray
    survey_noise: np.ndarray
    noise_slope: np.ndarray
    momentum: np.ndarray
    momentum_memory: np.ndarray
    patchiness: np.ndarray
    year_sd: np.ndarray
    year_effect: np.ndarray  # draws x years x regions
    drift_sd: np.ndarray
    drift: np.ndarray  # draws x years
    covariate_effect: np.ndarray  # draws x covariates
    overshoot: np.ndarray  # draws x censored surveys

    @classmethod
    def from_draws(cls, draws: Mapping[str, np.ndarray]) -> "Parameters":
        """From the arrays of `natural_scale`, with the chains joined."""
        count, years, _ = draws["year_effect"].shape
        absent = dict.fromkeys(["covariate_effect", "overshoot"], np.zeros((count, 0)))
        absent |= dict.fromkeys(_ZERO_IF_ABSENT, np.zeros((count, 1)))
        draws = {**absent, "drift": np.zeros((count, years)), **draws}
        arrays = {field.name: draws[field.name] for field in fields(cls)}
        arrays["capacity"] = level_of(arrays["capacity"])
        return cls(**{name: a[:, None] if a.ndim == 1 else a for name, a in arrays.items()})

    def __len__(self) -> int:
        return len(self.growth)

    def survey_sd(self, level: np.ndarray) -> np.ndarray:
        """The error of a survey at levels of [... x draws x] sites. Sparse coral has more."""
        return np.asarray(self.survey_noise * np.exp(self.noise_slope * (USUAL_LEVEL - level)))

    def rate_with(
        self, year_effect: np.ndarray, covariates: np.ndarray, reefs: Reefs = _ALL
    ) -> np.ndarray:
        """One year's rates, from effects by reef and covariates of [draws x] reefs x covariates."""
        push = (covariates * self.covariate_effect[:, None, :]).sum(axis=-1)
        return np.asarray(self.rate[:, reefs] * np.exp(year_effect + push))

    def rate_in(self, record: Record, year: int, reefs: Reefs = _ALL) -> np.ndarray:
        """The rates in the record's `year`, counted from 0."""
        year_effect = self.year_effect[:, year, record.region[reefs]] + self.drift[:, [year]]
        return self.rate_with(year_effect, record.covariates[year, reefs], reefs)
