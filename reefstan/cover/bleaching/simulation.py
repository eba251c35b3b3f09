"""Simulated surveys from the bleaching model, with the truth that made them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from reefstan._util.resources import data_file
from reefstan.cover.bleaching import departures, ode
from reefstan.cover.bleaching.priors import INITIAL_COVER_RANGE, RATES
from reefstan.errors import DataError
from reefstan.surveys import Surveys, read_surveys


@dataclass(frozen=True, eq=False)
class Simulation:
    # Marked as simulated. Their table also carries true_cover.
    surveys: Surveys
    # One row per site: reef, site, initial_cover and the four rates.
    truth: pd.DataFrame


def simulate(
    *,
    reefs: int = 6,
    sites: int = 3,
    years: tuple[int, int] = (2001, 2012),
    rates: Sequence[float] = (1.4, 0.9, 0.2, 0.35),
    reef_sd: float | Sequence[float] = (0.3, 0.15, 0.05, 0.1),
    site_sd: float | Sequence[float] = 0.04,
    initial_cover: tuple[float, float] = (0.1, 0.5),
    observation_sd: float = 0.04,
    missing: float = 0.0,
    rho: float = 0.0,
    kappa: float = 0.0,
    seed: int = 1,
) -> Simulation:
    """Simulate `sites` sites on each of `reefs` reefs, by the partial-pooling model.

    `rates` are the population's growth, bleaching, recovery and mortality. Initial cover is
    uniform over its range. Surveys are cut to [0, 1], and each after a site's first is left out
    with probability `missing`. `rho` and `kappa` above zero make the errors correlated, and
    true_cover then holds the lasting and shared parts of the departures.
    """
    low, high = INITIAL_COVER_RANGE
    conditions = {
        "reefs and sites must be whole numbers from 1": all(
            isinstance(count, Integral) and count >= 1 for count in (reefs, sites)
        ),
        "years must be (first, last), in that order": len(years) == 2 and years[0] < years[1],
        "rates must be four numbers, zero or more": len(rates) == 4 and min(rates) >= 0,
        "an SD must be zero or more: one number, or one per rate": observation_sd >= 0
        and all(np.size(sd) in (1, 4) and np.min(sd) >= 0 for sd in (reef_sd, site_sd)),
        f"initial_cover must be a range within {low} to {high}": (
            low <= initial_cover[0] <= initial_cover[1] <= high
        ),
        "missing must be a probability below 1": 0 <= missing < 1,
        "rho and kappa must be from 0 to below 1": 0 <= rho < 1 and 0 <= kappa < 1,
    }
    for rule, holds in conditions.items():
        if not holds:
            raise DataError(f"To simulate, {rule}.")
    rng = np.random.default_rng(seed)
    reef_latent = rng.normal(rates, reef_sd, (reefs, 4))
    site_rates = ode.positive_rate(rng.normal(np.repeat(reef_latent, sites, axis=0), site_sd))
    start = rng.uniform(*initial_cover, reefs * sites)
    names = pd.MultiIndex.from_product(
        [_numbered("Simulated reef ", reefs), _numbered("", sites)], names=["reef", "site"]
    ).to_frame(index=False)
    table = names.merge(pd.DataFrame({"year": range(years[0], years[1] + 1)}), how="cross")
    table["true_cover"] = ode.adaptive_trajectories(site_rates, start, years[1] - years[0]).ravel()
    if rho or kappa:
        each = (np.full((reefs, 1), value) for value in (rho, kappa))
        parts = departures.simulate(rng, years[1] - years[0] + 1, sites, *each)
        true, noise = (observation_sd / np.sqrt(1 - rho**2) * x.mT.ravel() for x in parts)
        table["true_cover"] += true
    else:
        noise = rng.normal(0, observation_sd, len(table))
    table["cover"] = np.clip(table["true_cover"] + noise, 0, 1)
    kept = (rng.uniform(size=len(table)) >= missing) | (table["year"] == years[0])
    truth = names.assign(initial_cover=start, **dict(zip(RATES, site_rates.T, strict=True)))
    return Simulation(Surveys(table[kept], source="simulation", simulated=True), truth)


def _numbered(prefix: str, count: int) -> list[str]:
    """Padded with zeros, so that names sort as their numbers do."""
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]


def example_surveys() -> Surveys:
    """The bundled simulated surveys: `simulate(missing=0.1)`, to four decimals."""
    return read_surveys(data_file("simulated_surveys.csv"))
