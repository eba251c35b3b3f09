"""What total cover can and cannot tell about the rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reefstan.cover.bleaching.latent_scale import LatentScale
from reefstan.cover.bleaching.priors import RATES
from reefstan.cover.bleaching.result import BleachingFit
from reefstan.errors import DataError
from reefstan.results.intervals import interval_probabilities
from reefstan.results.power_scaling import SENSITIVE_FROM, sensitivity

DERIVED = ("net_growth", "equilibrium_cover")
QUANTITIES = (*RATES, *DERIVED)
# These are fractions of the seabed. Any other quantity is taken to be per year.
COVERS = ("equilibrium_cover", "capacity")

# The widest 90% interval that still says something: per year, or as a fraction of the seabed.
# A rate that is unknown by 0.5 a year leaves a year's change open by a factor of 1.6.
_WIDEST_RATE = 0.5
_WIDEST_COVER = 0.2
# A narrow interval is the surveys' doing only if under this share of the prior's is left.
IDENTIFIED_BELOW = 0.5
_SHARE_OF_REEFS = 0.9
_PRIOR_DRAWS = 8000

_WIDE = "The surveys do not identify {}."
_PRIORS_MATTER = "These intervals are narrow, but depend on the priors: {}."
_IDENTIFIED = "The surveys identify {}."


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


def quantities(fit: BleachingFit) -> tuple[str, ...]:
    """The fit's rates, and what follows from them where the equations are known."""
    return QUANTITIES if fit.options.is_bleaching else tuple(fit.options.rates)


def _values(fit: BleachingFit, rates: np.ndarray) -> np.ndarray:
    return with_derived(rates) if fit.options.is_bleaching else rates


def reef_posterior(fit: BleachingFit) -> np.ndarray:
    """Draws x reefs x quantities, each the mean over the reef's sites."""
    rates, reef = fit.rate_draws(), fit.grid.site_reef
    means = [_values(fit, rates[:, reef == at]).mean(axis=1) for at in range(reef.max() + 1)]
    return np.stack(means, axis=1)


def reef_prior(fit: BleachingFit) -> np.ndarray:
    """The same as `reef_posterior`, drawn from the fit's priors."""
    sites = np.bincount(fit.grid.site_reef)
    rng, priors = np.random.default_rng(fit.seed), fit.priors
    shape = (_PRIOR_DRAWS, sites.max() if fit.pooling == "none" else 1)
    rates = np.stack([prior.quantile(rng.uniform(size=shape)) for prior in priors.rates], axis=-1)
    if fit.pooling not in ("none", "complete"):
        scale = LatentScale.of(fit.options)
        reef = rng.normal(
            scale.latent(rates), priors.reef_sd.quantile(rng.uniform(size=rates.shape))
        )
        site_sd = priors.site_sd.quantile(rng.uniform(size=rates.shape))
        latent = rng.normal(reef, site_sd, (_PRIOR_DRAWS, sites.max(), len(priors.rates)))
        return _prior_means(fit, latent, rng)
    values = _values(fit, rates)
    return np.stack([values[:, :count].mean(axis=1) for count in sites], axis=1)


def _prior_means(fit: BleachingFit, latent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """`latent` serves every reef in turn, moved by the effects at that reef's sites."""
    design, scale = fit.design, LatentScale.of(fit.options)
    effect = rng.normal(0, fit.priors.effect, (_PRIOR_DRAWS, len(design.terms))) @ design.scaling.T
    means = []
    for reef in range(len(fit.grid.reefs)):
        covariates = design.values[fit.grid.site_reef == reef]
        moved = latent[:, : len(covariates)] + (effect[:, None] * covariates) @ design.acts_on
        means.append(_values(fit, scale.rates(moved)).mean(axis=1))
    return np.stack(means, axis=1)


@dataclass(frozen=True, eq=False)
class Identifiability:
    """Whether the surveys pin down each reef's rates, and what follows from them."""

    # Per reef and quantity: the posterior and prior intervals, and the columns of `judge`.
    by_reef: pd.DataFrame
    # Sentences on why the intervals may be wrong.
    caveats: tuple[str, ...] = ()

    def summary(self) -> pd.DataFrame:
        """Per quantity: medians over the reefs, and on how many reefs it is identified."""
        table = self.by_reef.groupby("quantity", sort=False).agg(
            width_ratio=("width_ratio", "median"),
            reefs_identified=("identified", "sum"),
            reefs=("reef", "size"),
            width=("width", "median"),
            prior_sensitivity=("prior_sensitivity", "median"),
            reefs_narrow=("narrow", "sum"),
        )
        identified = table["reefs_identified"] / table["reefs"] >= _SHARE_OF_REEFS
        table.insert(3, "identified", identified)
        return table.reset_index()

    @property
    def statement(self) -> str:
        """Which quantities the surveys do and do not identify, and why, in plain words."""
        named: dict[str, list[str]] = {_WIDE: [], _PRIORS_MATTER: [], _IDENTIFIED: []}
        for row in self.summary().itertuples():
            narrow = row.reefs_narrow / row.reefs >= _SHARE_OF_REEFS
            sentence = _IDENTIFIED if row.identified else _PRIORS_MATTER if narrow else _WIDE
            unit = "" if row.quantity in COVERS else " a year"
            named[sentence].append(
                f"{row.quantity.replace('_', ' ')} ({row.reefs_identified} of {row.reefs} reefs; "
                f"typically {row.width:.2g}{unit} wide)"
            )
        sentences = [text.format(", ".join(names)) for text, names in named.items() if names]
        rule = (
            f"A reef counts if its 90% interval is under {_WIDEST_RATE} a year wide "
            f"({_WIDEST_COVER} for cover), under half as wide as the prior's, and insensitive to "
            f"the priors; a quantity is identified if nine reefs in ten count."
        )
        return " ".join([*sentences, rule, *self.caveats])

    def __repr__(self) -> str:
        return f"{self.summary().round(2).to_string(index=False)}\n{self.statement}"


def judge(
    posterior: np.ndarray,
    prior: np.ndarray,
    prior_sensitivity: np.ndarray,
    names: Sequence[str] = QUANTITIES,
) -> pd.DataFrame:
    """A row per reef and quantity, from draws x reefs x quantities. `width` is of 90% intervals."""
    width, prior_width = (
        np.ptp(np.quantile(draws, [0.05, 0.95], axis=0), axis=0) for draws in (posterior, prior)
    )
    narrow = width < [_WIDEST_COVER if name in COVERS else _WIDEST_RATE for name in names]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = width / prior_width
    columns = {
        "width_ratio": ratio,
        "identified": narrow & (ratio < IDENTIFIED_BELOW) & (prior_sensitivity < SENSITIVE_FROM),
        "width": width,
        "narrow": narrow,
        "prior_sensitivity": prior_sensitivity,
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def identifiability(fit: BleachingFit, *, width: float = 0.9) -> Identifiability:
    """Judge each reef's intervals by their own width and by how much they owe to the priors.

    Reefs are the means of their sites. `width` sets the intervals shown, and not the judgement.
    """
    check_bleaching(fit)
    probabilities = [0.5, *interval_probabilities(width)]
    posterior, prior, log_prior = reef_posterior(fit), reef_prior(fit), fit.log_prior()
    reefs = pd.DataFrame({"reef": fit.grid.reefs})
    table = reefs.merge(pd.Series(quantities(fit), name="quantity"), how="cross")
    for prefix, draws in (("", posterior), ("prior_", prior)):
        found = np.quantile(draws, probabilities, axis=0).reshape(3, -1)
        table[[prefix + name for name in ("median", "lower", "upper")]] = found.T
    moved = sensitivity(posterior.reshape(*log_prior.shape, *posterior.shape[1:]), log_prior)
    return Identifiability(table.join(judge(posterior, prior, moved, quantities(fit))), fit.caveats)
