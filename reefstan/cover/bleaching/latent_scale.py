"""The scale on which reefs and sites vary. stan/functions/latent_scale.stan states it.

Arrays have the rates on their last axis.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.options import BleachingOptions


@dataclass(frozen=True, eq=False)
class LatentScale:
    # Which rates stay from `low` to `low + span` at every site.
    bounded: np.ndarray
    low: np.ndarray
    span: np.ndarray

    @classmethod
    def of(cls, options: BleachingOptions) -> Self:
        """The thesis bounds only the population's mean, so its model has no such rates."""
        low, high = np.array([(prior.low, prior.high) for prior in options.priors.rates]).T
        bounded = np.isfinite(high) & (not options.is_bleaching)
        return cls(bounded, low, np.where(bounded, high - low, 1))

    def rates(self, latent: np.ndarray) -> np.ndarray:
        within = self.low + self.span * special.expit(4 * latent)
        return np.where(self.bounded, within, ode.positive_rate(latent))

    def slope(self, latent: np.ndarray) -> np.ndarray:
        """Of `rates`."""
        within = 4 * self.span * special.expit(4 * latent) * special.expit(-4 * latent)
        return np.where(self.bounded, within, special.expit(20 * latent))

    def latent(self, population_mean: np.ndarray) -> np.ndarray:
        """The mean about which reefs vary, from the value that has the prior."""
        logit = special.logit((population_mean - self.low) / self.span)
        return np.where(self.bounded, logit / 4, population_mean)
