"""Exact leave-one-out values, by refitting, where importance sampling cannot be trusted."""

import warnings
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp

from reefstan._util.inference_data import draws_of
from reefstan.cover import fitting
from reefstan.cover.base import CoverFit
from reefstan.errors import DataError, ReefstanWarning
from reefstan.parallel import run_jobs
from reefstan.results.diagnostics import MAX_RHAT
from reefstan.results.loo import Loo
from reefstan.surveys import Surveys

Refit = Mapping[str, np.ndarray]

_MOST_DRAWS_FACTOR = 4


def left_out_elpd(surveys: Surveys, row: int, **options: Any) -> Refit:
    """Fit with no weight on one survey, and score it.

    Dropping the row instead would move the start of the trajectory if it is a site's first.
    """
    given = options.pop("weights", None)
    weights = np.ones(len(surveys)) if given is None else np.array(given)
    weights[row] = 0
    fit = fitting.fit(surveys, weights=weights, progress=False, warn=False, **options)
    log_lik = draws_of(fit.idata, "cover", "log_likelihood")[:, row]
    diagnosis = fit.diagnose(warn=False)
    return {
        "row": np.array(row),
        "elpd": logsumexp(log_lik) - np.log(len(log_lik)),
        "divergences": np.array(diagnosis.divergences),
        "r_hat": np.array(diagnosis.rhat),
    }


def refit_calls(
    fit: CoverFit, threshold: float | None = None, limit: int | None = None
) -> dict[str, partial[Refit]]:
    """One call for each survey whose Pareto k is above `threshold`, the highest first."""
    loo = fit.loo()
    # An estimate whose k could not be found is as doubtful as any.
    k = np.nan_to_num(loo.pareto_k, nan=np.inf)
    above = loo.good_k if threshold is None else threshold
    rows = [int(row) for row in np.argsort(-k, kind="stable") if k[row] > above][:limit]
    options = fit.settings | asdict(fit.sampling)
    options |= {"model": fit.model, "cores": None, "engine": fit.engine}
    # A fit that only just converged would otherwise have refits that only just fail.
    options["max_draws"] = _MOST_DRAWS_FACTOR * fit.sampling.draws
    return {f"survey {row}": partial(left_out_elpd, fit.surveys, row, **options) for row in rows}


def with_refits(loo: Loo, refits: list[Refit]) -> Loo:
    """`loo` with the values of sound refits in place. Their Pareto k becomes 0, as in ArviZ."""
    table = loo.pointwise.assign(
        refitted=False,
        psis_elpd=loo.pointwise["elpd"],
        psis_pareto_k=loo.pointwise["pareto_k"],
        refit_elpd=np.nan,
        refit_divergences=np.nan,
        refit_r_hat=np.nan,
    )
    for refit in refits:
        row = int(refit["row"])
        for name in ("elpd", "divergences", "r_hat"):
            table.loc[row, f"refit_{name}"] = float(refit[name])
        if refit["r_hat"] <= MAX_RHAT and not refit["divergences"] and np.isfinite(refit["elpd"]):
            table.loc[row, ["refitted", "elpd", "pareto_k"]] = [True, float(refit["elpd"]), 0.0]
    if failed := len(refits) - table["refitted"].sum():
        warnings.warn(
            f"{failed} of {len(refits)} refits diverged or had an R-hat above {MAX_RHAT}, so those "
            f"surveys keep their estimate and their Pareto k. Refits use the fit's own settings: "
            f"fit again with more warmup and draws, or a higher target_accept.",
            ReefstanWarning,
            stacklevel=3,
        )
    change = float(table["elpd"].sum(skipna=False)) - loo.elpd
    return Loo(table, loo.p_loo - change, loo.good_k)


def refit_loo(
    fit: CoverFit,
    *,
    threshold: float | None = None,
    limit: int | None = None,
    executor: Executor | None = None,
    cores: int | None = None,
    progress: bool = True,
) -> Loo:
    """`fit.loo()`, with an exact value for each survey whose Pareto k is above `threshold`.

    Each takes as long as the fit or longer, so `limit` keeps to the highest few. The default
    threshold is the result's `good_k`. `pointwise` keeps the old values as psis_elpd and
    psis_pareto_k, and gives each refit's divergences and largest R-hat. A refit with divergences
    or an R-hat above 1.01 is not used, and its survey stays unreliable.
    """
    if not isinstance(fit, CoverFit) or "weights" not in fit.settings:
        raise DataError(
            f"refit_loo leaves a survey out by giving it no weight, so it needs a fit of a model "
            f"that takes weights, not a {type(fit).__name__}."
        )
    if limit is not None and limit < 0:
        raise DataError(f"limit is the most refits to run, so it cannot be {limit}.")
    calls = refit_calls(fit, threshold, limit)
    refits = run_jobs(calls, executor=executor, cores=cores, progress=progress, label="Refits")
    return with_refits(fit.loo(), list(refits.values()))
