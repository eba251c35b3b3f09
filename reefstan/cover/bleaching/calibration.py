"""Simulation-based calibration: do fits to surveys drawn from the prior recover what made them?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from reefstan._util.inference_data import draws_of
from reefstan.cover import fitting
from reefstan.cover.bleaching.identification import QUANTITIES, with_derived
from reefstan.cover.bleaching.prior_prediction import prior_predictive
from reefstan.cover.bleaching.priors import RATES, PriorsLike, as_priors
from reefstan.cover.uniformity import fractional_ranks, uniformity_p_value
from reefstan.errors import DataError, check_choice
from reefstan.parallel import run_jobs
from reefstan.surveys import Surveys

HIERARCHICAL = ("partial", "partial_noncentered", "partial_centered")

# Ranks need nearly independent draws, so each fit is thinned to this many.
_RANKED_DRAWS = 100
_BATCH = 500
_FEW_REPLICATES = 50
_MOST_TRIES_EACH = 500
_SAMPLER_OPTIONS = (
    "chains",
    "warmup",
    "draws",
    "target_accept",
    "max_draws",
    "max_depth",
    "metric",
    "engine",
    "solver_steps",
)


def _quantities(parameters: xr.Dataset, log_lik: np.ndarray) -> dict[str, np.ndarray]:
    """Draws of what is ranked. The log likelihood exposes a fit that ignores its data."""

    def joined(name: str) -> np.ndarray:
        return draws_of({"posterior": parameters}, name)

    found = {
        f"{name}[{rate}]": joined(name)[:, k]
        for name in ("population_mean", "reef_sd", "site_sd")
        for k, rate in enumerate(RATES)
    }
    site = with_derived(joined("site_rate")[:, 0])
    found |= {f"first_site[{name}]": site[:, k] for k, name in enumerate(QUANTITIES[:5])}
    found["first_site[initial_cover]"] = joined("initial_cover")[:, 0]
    return found | {"observation_sd": joined("observation_sd"), "log_likelihood": log_lik}


def prior_replicates(
    design: Surveys, count: int, *, priors: PriorsLike, seed: int, engine: str | None = None
) -> list[tuple[Surveys, dict[str, float]]]:
    """Simulated surveys at the reefs, sites and years of `design`, each with its true values.

    A data set with cover outside [0, 1] is skipped. Choosing on the data alone leaves every
    posterior as it was, and so the ranks uniform; cutting the values to the range would not.
    """
    found: list[tuple[Surveys, dict[str, float]]] = []
    seeds = np.random.default_rng(seed)
    for _ in range(1 + count * _MOST_TRIES_EACH // _BATCH):
        options: dict[str, Any] = {"seed": int(seeds.integers(2**31 - 1)), "engine": engine}
        drawn = prior_predictive(design, priors=priors, draws=_BATCH, progress=False, **options)
        cover = draws_of(drawn, "cover", "prior_predictive")
        true, sd = (draws_of(drawn, name, "prior") for name in ("true_cover", "observation_sd"))
        truth = _quantities(drawn["prior"], stats.norm.logpdf(cover, true, sd[:, None]).sum(axis=1))
        for at in np.flatnonzero(((cover >= 0) & (cover <= 1)).all(axis=1)):
            surveys = Surveys(design.frame.assign(cover=cover[at]), source="prior", simulated=True)
            found.append((surveys, {name: float(values[at]) for name, values in truth.items()}))
            if len(found) == count:
                return found
    raise DataError(
        f"Only {len(found)} of the data sets drawn from these priors kept all cover within 0 to 1, "
        f"and {count} are needed. Use a smaller design, or a tighter prior on observation_sd."
    )


def replicate_ranks(surveys: Surveys, truth: dict[str, float], **options: Any) -> pd.DataFrame:
    """Fit one simulated data set, and rank each true value among its draws."""
    fit = fitting.fit(surveys, progress=False, warn=False, **options)
    log_lik = draws_of(fit.idata, "cover", "log_likelihood").sum(axis=1)
    drawn = _quantities(fit.idata["posterior"], log_lik)
    draws = np.column_stack([drawn[name] for name in truth])
    thinned = draws[:: max(1, len(draws) // _RANKED_DRAWS)]
    true = np.array(list(truth.values()))
    diagnosis = fit.diagnose(warn=False)
    return pd.DataFrame(
        {
            "quantity": list(truth),
            "truth": true,
            "rank": fractional_ranks(true, thinned, np.random.default_rng([fit.seed, 2])),
            "divergences": diagnosis.divergences,
            "r_hat": diagnosis.rhat,
        }
    )


def calibration_calls(
    design: Surveys, replicates: int, *, pooling: str, priors: PriorsLike, seed: int, **sampler: Any
) -> dict[str, partial[pd.DataFrame]]:
    """One call per replicate. Asking for more replicates keeps the earlier ones."""
    check_choice("pooling", pooling, HIERARCHICAL)
    if replicates < 2:
        raise DataError(f"Calibration needs many replicates, such as 100, not {replicates}.")
    for name in sampler:
        check_choice("A sampler option", name, _SAMPLER_OPTIONS)
    engine = sampler.get("engine")
    drawn = prior_replicates(design, replicates, priors=priors, seed=seed, engine=engine)
    seeds = np.random.default_rng([seed, 1]).integers(2**31 - 1, size=replicates).tolist()
    options = {"pooling": pooling, "priors": as_priors(priors), **sampler}
    return {
        f"replicate {at + 1}": partial(replicate_ranks, *drawn[at], seed=seeds[at], **options)
        for at in range(replicates)
    }


@dataclass(frozen=True, eq=False)
class Calibration:
    """Ranks of true values among posterior draws, from simulated data. They should be uniform."""

    # Per replicate and quantity: truth, rank (0 to 1), and the fit's divergences and worst R-hat.
    ranks: pd.DataFrame

    @classmethod
    def from_replicates(cls, tables: list[pd.DataFrame]) -> "Calibration":
        numbered = [table.assign(replicate=at) for at, table in enumerate(tables, 1)]
        return cls(pd.concat(numbered, ignore_index=True).assign(simulated=True))

    def summary(self) -> pd.DataFrame:
        """Per quantity: mean rank, coverage of 50% and 90% intervals, and a uniformity test.

        `uniform` allows for the number of quantities (Bonferroni, 5% overall).
        """
        rows = [
            {
                "quantity": name,
                "mean_rank": rank.mean(),
                **{f"coverage_{n}": np.mean(np.abs(rank - 0.5) <= n / 200) for n in (50, 90)},
                "p_value": uniformity_p_value(rank.to_numpy()),
            }
            for name, rank in self.ranks.groupby("quantity", sort=False)["rank"]
        ]
        table = pd.DataFrame(rows)
        return table.assign(uniform=table["p_value"] >= 0.05 / len(table), simulated=True)

    @property
    def statement(self) -> str:
        """The result in plain words."""
        table, fits = self.summary(), self.ranks.drop_duplicates("replicate")
        failed = ", ".join(table["quantity"][~table["uniform"]])
        verdict = (
            f"the ranks are not uniform for {failed}, so the program or its sampling is at fault"
            if failed
            else f"none of the {len(table)} quantities has ranks that depart from uniform"
        )
        if not failed and len(fits) < _FEW_REPLICATES:
            verdict += ", though so few data sets would show only a gross fault"
        return (
            f"Over {len(fits)} simulated data sets, {verdict}. On average 50% intervals held "
            f"{table['coverage_50'].mean():.0%} of the true values and 90% intervals "
            f"{table['coverage_90'].mean():.0%}. {(fits['divergences'] > 0).sum()} fits had "
            f"divergences and {(fits['r_hat'] > 1.05).sum()} an R-hat above 1.05; all are counted."
        )

    def __repr__(self) -> str:
        return self.statement


def calibrate(
    design: Surveys,
    *,
    replicates: int = 100,
    pooling: str = "partial",
    priors: PriorsLike = "student_t",
    seed: int = 1,
    executor: Executor | None = None,
    cores: int | None = None,
    progress: bool = True,
    **sampler: Any,
) -> Calibration:
    """Draw `replicates` data sets from the prior, fit each, and rank the truth among the draws.

    Only the reefs, sites and years of `design` are used; keep it small. `sampler` takes the
    sampler options of `fit`, such as chains, warmup and draws.
    """
    calls = calibration_calls(
        design, replicates, pooling=pooling, priors=priors, seed=seed, **sampler
    )
    tables = run_jobs(calls, executor=executor, cores=cores, progress=progress, label="Replicates")
    return Calibration.from_replicates(list(tables.values()))
