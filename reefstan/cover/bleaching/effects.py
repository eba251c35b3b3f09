"""What covariates do to the rates, and how much of the variation between reefs they explain."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reefstan._util.inference_data import draws_of
from reefstan.cover.base import CoverFit
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.results.intervals import interval_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ASSOCIATIONS = (
    "These are associations, not causes: anything else that differs along with a covariate, such "
    "as a history of storms, would look the same."
)


class Effects(CoverFit):
    """The part of `BleachingFit` that `effects=` adds."""

    @cached_property
    def options(self) -> BleachingOptions:
        return BleachingOptions(**self.settings)

    @cached_property
    def design(self) -> Design:
        return Design.of(self.surveys, self.options)

    def _latent_effects(self) -> np.ndarray:
        if not self.options.effects:
            example = f"effects={{{self.options.rates[0]!r}: ['depth']}}"
            raise self.lacks("effects", f"Fit again with covariates, as in {example}.")
        return draws_of(self.idata, "effect")

    def effects(self, *, width: float = 0.9) -> pd.DataFrame:
        """The change in a rate for one unit of a covariate, or at one `level` `against` another.

        It is the mean over the sites of the slope of their rate. `p_positive` is the probability
        that the rate rises.
        """
        latent = self._latent_effects()
        slope = LatentScale.of(self.options).slope(draws_of(self.idata, "site_latent")).mean(axis=1)
        draws = latent * (slope @ self.design.acts_on.T)
        columns = interval_columns(draws, width)
        return self.design.terms.assign(**columns, p_positive=(draws > 0).mean(axis=0))

    def variation_explained(self, *, width: float = 0.9) -> pd.DataFrame:
        """For each rate with effects, the share of the variance between reefs that they explain."""
        by_reef = self.design.shifts(self._latent_effects())[0]
        explained = by_reef.var(axis=1, ddof=int(len(self.grid.reefs) > 1))
        share = explained / (explained + draws_of(self.idata, "reef_sd") ** 2)
        table = pd.DataFrame({"rate": self.options.rates, **interval_columns(share, width)})
        return table[self.design.acts_on.any(axis=0)].reset_index(drop=True)

    def plot_effects(self) -> "Figure":
        """Each of `effects`, beside the reefs' or sites' rates against its covariate."""
        from reefstan.cover.bleaching.effect_plots import plot_effects

        return plot_effects(self)


def effects_statement(effects: pd.DataFrame, explained: pd.DataFrame) -> str:
    """Both tables, with 90% intervals, in plain words."""
    sentences = []
    for share in explained.itertuples():
        own = effects[effects["rate"] == share.rate]
        clear = own[np.sign(own["lower"]) == np.sign(own["upper"])]
        sentences += [_in_words(effect) for _, effect in clear.iterrows()]
        sentences.append(
            f"The covariates ({', '.join(own['covariate'].unique())}) explain {share.median:.0%} "
            f"of the variation in {share.rate} between reefs ({share.lower:.0%} to "
            f"{share.upper:.0%})."
        )
        if clear.empty:
            sentences.append(
                f"The interval of every effect on {share.rate} includes zero, so the surveys do "
                f"not show one, and that share may be no more than their uncertainty."
            )
    return " ".join([*sentences, ASSOCIATIONS])


def _in_words(effect: pd.Series) -> str:
    low, high = sorted(effect[["lower", "upper"]].abs())
    size = f"{abs(effect['median']):.2g} {'higher' if effect['median'] > 0 else 'lower'}"
    where = f"for each unit of {effect['covariate']}"
    if effect["level"]:
        where = f"where {effect['covariate']} is {effect['level']} than {effect['against']}"
    rate = effect["rate"].replace("_", " ").capitalize()
    return f"{rate} is {size} {where} (90% interval {low:.2g} to {high:.2g})."
