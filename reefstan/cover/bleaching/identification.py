"""What total cover can and cannot tell about the four rates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.cover.bleaching import ode
from reefstan.cover.bleaching.priors import RATES
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.errors import DataError
from reefstan.results.diagnostics import interval_probabilities

DERIVED = ("net_growth", "equilibrium_cover")
QUANTITIES = (*RATES, *DERIVED)

# A quantity is identified on a reef when less than this share of the prior's interval is left.
IDENTIFIED_BELOW = 0.5
_SHARE_OF_REEFS = 0.9
_PRIOR_DRAWS = 8000


def check_bleaching(fit: object) -> None:
    if not isinstance(fit, BleachingFit):
        raise DataError(
            f"This check needs a fit of the bleaching model, not a {type(fit).__name__}. "
            "Pass the result of reefstan.fit(surveys)."
        )


def net_growth(rates: np.ndarray) -> np.ndarray:
    """Growth per year when cover is low: the larger eigenvalue of the equations at zero cover."""
    growth, bleaching, recovery, mortality = np.moveaxis(rates, -1, 0)
    healthy, bleached = growth - bleaching, -(recovery + mortality)
    return (healthy + bleached + np.sqrt((healthy - bleached) ** 2 + 4 * bleaching * recovery)) / 2


def equilibrium_cover(rates: np.ndarray) -> np.ndarray:
    """The total cover that the equations settle at: zero where net growth is negative."""
    growth, bleaching, recovery, mortality = np.moveaxis(rates, -1, 0)
    tiny = np.finfo(float).tiny
    loss = bleaching * mortality / (recovery + mortality + tiny)
    return np.maximum(growth - loss, 0) / (growth + tiny)


def with_derived(rates: np.ndarray) -> np.ndarray:
    """Rates, with the last axis extended from RATES to QUANTITIES."""
    derived = np.stack([net_growth(rates), equilibrium_cover(rates)], axis=-1)
    return np.concatenate([rates, derived], axis=-1)


def reef_posterior(fit: BleachingFit) -> np.ndarray:
    """Draws x reefs x QUANTITIES, each the mean over the reef's sites."""
    rates, reef = fit.rate_draws(), fit.grid.site_reef
    means = [with_derived(rates[:, reef == at]).mean(axis=1) for at in range(reef.max() + 1)]
    return np.stack(means, axis=1)


def reef_prior(fit: BleachingFit) -> np.ndarray:
    """The same as `reef_posterior`, drawn from the fit's priors."""
    sites = np.bincount(fit.grid.site_reef)
    rng, priors = np.random.default_rng(fit.seed), fit.priors
    shape = (_PRIOR_DRAWS, sites.max() if fit.pooling == "none" else 1)
    rates = np.stack([prior.quantile(rng.uniform(size=shape)) for prior in priors.rates], axis=-1)
    if fit.pooling not in ("none", "complete"):
        reef = rng.normal(rates, priors.reef_sd.quantile(rng.uniform(size=rates.shape)))
        site_sd = priors.site_sd.quantile(rng.uniform(size=rates.shape))
        rates = ode.positive_rate(rng.normal(reef, site_sd, (_PRIOR_DRAWS, sites.max(), 4)))
    values = with_derived(rates)
    return np.stack([values[:, :count].mean(axis=1) for count in sites], axis=1)


@dataclass(frozen=True, eq=False)
class Identifiability:
    """How much the surveys narrowed each reef's rates, net growth and equilibrium cover."""

    # Per reef and quantity: the posterior and prior intervals, and the ratio of their widths.
    by_reef: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Per quantity: the median width ratio, and on how many reefs it is identified."""
        table = self.by_reef.groupby("quantity", sort=False).agg(
            width_ratio=("width_ratio", "median"),
            reefs_identified=("identified", "sum"),
            reefs=("reef", "size"),
        )
        identified = table["reefs_identified"] / table["reefs"] >= _SHARE_OF_REEFS
        return table.assign(identified=identified).reset_index()

    @property
    def statement(self) -> str:
        """Which quantities the surveys do and do not identify, in plain words."""
        named: dict[bool, list[str]] = {False: [], True: []}
        for row in self.summary().itertuples():
            name = row.quantity.replace("_", " ")
            named[row.identified].append(f"{name} ({row.reefs_identified} of {row.reefs})")
        no, yes = (", ".join(names) for names in named.values())
        sentences = [f"The surveys do not identify {no}."] if no else []
        if yes:
            sentences.append(f"{'They' if no else 'The surveys'} identify {yes}.")
        return (
            f"{' '.join(sentences)} The counts are reefs whose interval is under half as wide as "
            "the prior's, and nine in ten count as identified."
        )

    def __repr__(self) -> str:
        return f"{self.summary().round(2).to_string(index=False)}\n{self.statement}"


def identifiability(fit: BleachingFit, *, width: float = 0.9) -> Identifiability:
    """Set each reef's posterior beside its prior. Reefs are the means of their sites."""
    check_bleaching(fit)
    probabilities = [0.5, *interval_probabilities(width)]
    reefs, quantities = (
        pd.DataFrame({"reef": fit.grid.reefs}),
        pd.Series(QUANTITIES, name="quantity"),
    )
    table = reefs.merge(quantities, how="cross")
    for prefix, draws in (("", reef_posterior(fit)), ("prior_", reef_prior(fit))):
        found = np.quantile(draws, probabilities, axis=0).reshape(3, -1)
        table[[prefix + name for name in ("median", "lower", "upper")]] = found.T
    ratio = (table["upper"] - table["lower"]) / (table["prior_upper"] - table["prior_lower"])
    return Identifiability(table.assign(width_ratio=ratio, identified=ratio < IDENTIFIED_BELOW))
