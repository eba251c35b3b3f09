"""The trend model's parameters, and the covariances that they give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from reefstan.cover.normal_priors import NormalPriors
from reefstan.cover.trend.design import Design, Group
from reefstan.cover.trend.scale import LEAST_NOISE

# In the order of trend.stan's log_sd.
FIVE_SDS = ("reef_sd", "reef_departure_sd", "site_sd", "site_departure_sd", "noise_sd")

DIMS = {
    "spread": ["region"],
    "yearly_step_sd": ["year"],
    "step_size": ["year"],
    "region_step_size": ["year", "region"],
}

# Draws are worked through in batches, since each needs matrices for every group.
_BATCH = 100


def natural_scale(raw: Mapping[str, np.ndarray], design: Design) -> dict[str, np.ndarray]:
    """The posterior's variables from trend.stan's, all chains x draws x ..."""
    drawn = dict(zip(FIVE_SDS, np.moveaxis(np.exp(raw["log_sd"]), -1, 0), strict=True))
    drawn |= {"persistence": raw["persistence"], "step_sd": np.exp(raw["log_step_sd"][..., 0])}
    several = len(design.regions) > 1
    if several:
        drawn["region_sd"] = np.exp(raw["log_region_sd"][..., 0])
        drawn["region_step_sd"] = np.exp(raw["log_step_sd"][..., 1])
        drawn["spread"] = np.exp(raw["log_spread"] @ design.spread_basis.T)
    if len(design.grid.years) > 1:
        variance = np.exp(2 * (raw["log_step_sd"][..., None, :1] + raw["log_step_size"][..., :1]))
        drawn["step_size"] = np.exp(raw["log_step_size"][..., 0])
        if several:
            drawn["region_step_size"] = np.exp(raw["log_step_size"][..., 1:])
            regional = drawn["region_step_sd"][..., None, None] * drawn["region_step_size"]
            variance = variance + regional**2
        drawn["yearly_step_sd"] = np.sqrt(variance.mean(axis=-1))
    return drawn


@dataclass(frozen=True, eq=False)
class Parameters:
    """Each has a row for every draw. With one region, that region's own path is zero."""

    reef_sd: np.ndarray
    reef_departure_sd: np.ndarray
    site_sd: np.ndarray
    site_departure_sd: np.ndarray
    noise_sd: np.ndarray
    persistence: np.ndarray
    start_sd: np.ndarray
    step_sd: np.ndarray
    region_sd: np.ndarray
    region_step_sd: np.ndarray
    # Draws x regions: what multiplies the five SDs there.
    spread: np.ndarray
    # Draws x steps, and draws x steps x regions: what multiplies the typical step.
    step_size: np.ndarray
    region_step_size: np.ndarray

    @classmethod
    def from_draws(
        cls, draws: Mapping[str, np.ndarray], design: Design, priors: NormalPriors
    ) -> "Parameters":
        """From the variables of `natural_scale`, with the chains joined."""
        count, steps = len(draws["persistence"]), len(design.grid.years) - 1
        regions = len(design.regions)
        given = {
            "start_sd": np.full(count, priors["start"][1]),
            "region_sd": np.zeros(count),
            "region_step_sd": np.zeros(count),
            "spread": np.ones((count, regions)),
            "step_size": np.ones((count, steps)),
            "region_step_size": np.ones((count, steps, regions)),
            **draws,
        }
        return cls(**{field.name: given[field.name] for field in fields(cls)})

    def __len__(self) -> int:
        return len(self.persistence)

    def batches(self) -> Iterator["Parameters"]:
        for start in range(0, len(self), _BATCH):
            rows = slice(start, start + _BATCH)
            yield Parameters(**{name: values[rows] for name, values in vars(self).items()})

    @property
    def region_noise_sd(self) -> np.ndarray:
        """Draws x regions."""
        return np.asarray(np.hypot(self.noise_sd, LEAST_NOISE)[:, None] * self.spread)

    def covariance(self, group: Group, years: np.ndarray) -> np.ndarray:
        """Of what a unit of `group` adds to its parent's path: draws x `years` x group.years."""
        if group.tier == "programme":
            return _walk(self.start_sd, self.step_sd[:, None] * self.step_size, years, group.years)
        if group.tier == "region":
            steps = self.region_step_sd[:, None] * self.region_step_size[..., group.region]
            return _walk(self.region_sd, steps, years, group.years)
        lag = np.abs(years[:, None] - group.years)
        level, departure = (sd[:, None] ** 2 for sd in self.level_and_departure(group.tier))
        by_lag = level + departure * self.persistence[:, None] ** np.arange(lag.max() + 1)
        return np.asarray((self.spread[:, group.region, None] ** 2 * by_lag)[:, lag])

    def level_and_departure(self, tier: str) -> tuple[np.ndarray, np.ndarray]:
        """The two SDs of a "reef" or a "site"."""
        return getattr(self, f"{tier}_sd"), getattr(self, f"{tier}_departure_sd")


def _walk(
    start: np.ndarray, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    variance = np.cumsum(np.column_stack([start, steps]) ** 2, axis=1)
    return np.asarray(variance[:, np.minimum(rows[:, None], columns)])
