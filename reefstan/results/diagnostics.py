"""Whether draws can be trusted, in plain words, and summaries of them."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from reefstan._util import inference_data
from reefstan.engines.convergence import MAX_RHAT, MIN_ESS, convergence, in_separate_modes
from reefstan.errors import DiagnosticWarning
from reefstan.results.intervals import interval_probabilities

MIN_EBFMI = 0.3
MAX_SOLVER_ERROR = 0.001
# Below this, no two chains can lie wholly apart.
_RHAT_OF_MODES = 1.1


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """The worst value of each diagnostic. Those that do not apply to a sampler are NaN or 0."""

    chains: int
    draws: int
    divergences: int
    max_depth_hits: int
    rhat: float
    mean_rhat: float
    rhat_parameter: str
    ess_bulk: float
    ess_tail: float
    ess_parameter: str
    ebfmi: float
    solver_error: float
    # Each says what is wrong and what to try.
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.problems

    def warn(self) -> None:
        """Issue one DiagnosticWarning that lists the problems, if there are any."""
        if self.problems:
            warnings.warn("\n".join(self.problems), DiagnosticWarning, stacklevel=3)

    def to_frame(self) -> pd.DataFrame:
        """The figures as one row."""
        figures = {name: value for name, value in asdict(self).items() if name != "problems"}
        return pd.DataFrame([figures | {"ok": self.ok}])

    def __repr__(self) -> str:
        lines = [f"{self.draws} draws in {self.chains} chains"]
        if not np.isnan(self.ebfmi):
            lines += [
                f"Divergences:      {self.divergences}",
                f"Tree depth limit: reached by {self.max_depth_hits} draws",
                f"Smallest E-BFMI:  {self.ebfmi:.2f}",
            ]
        lines += [
            f"Largest R-hat:    {self.rhat:.3f} ({self.rhat_parameter})",
            f"Smallest ESS:     {self.ess_bulk:.0f} bulk, {self.ess_tail:.0f} tail",
        ]
        if not np.isnan(self.solver_error):
            lines.append(f"Solver error:     {self.solver_error:.1e}")
        return "\n".join([*lines, *(self.problems or ["No problems found."])])


def summarise(
    idata: inference_data.ArvizData, variables: Sequence[str] | None = None, *, width: float = 0.9
) -> pd.DataFrame:
    """One row per scalar: mean, SD, median, central interval, ESS and R-hat."""
    low, high = interval_probabilities(width)
    posterior = inference_data.groups(idata)["posterior"]
    tables = []
    for name in posterior.data_vars if variables is None else variables:
        variable = posterior[name].transpose("chain", "draw", ...)
        values = variable.to_numpy().astype(float)
        joined = values.reshape(values.shape[0] * values.shape[1], -1)
        lower, median, upper = np.quantile(joined, [low, 0.5, high], axis=0)
        columns = {"parameter": _labels(variable), "mean": joined.mean(axis=0)}
        columns |= {"sd": joined.std(axis=0, ddof=1), "median": median}
        tables.append(
            pd.DataFrame(columns | {"lower": lower, "upper": upper} | convergence(values))
        )
    return pd.concat(tables, ignore_index=True)


def _labels(variable: xr.DataArray) -> list[str]:
    axes = [[str(label) for label in variable[dim].to_numpy()] for dim in variable.dims[2:]]
    return [
        f"{variable.name}[{', '.join(at)}]" if at else str(variable.name) for at in product(*axes)
    ]


def diagnose(
    idata: inference_data.ArvizData,
    variables: Sequence[str] | None = None,
    *,
    summary: pd.DataFrame | None = None,
    solver_error: float = float("nan"),
    divergence_remedy: str = "Try target_accept=0.99, or tighter priors.",
    solver_remedy: str = "Fit again with more solver steps.",
    modes_remedy: str = "Try tighter priors, or a simpler model.",
) -> Diagnosis:
    """Check the chains. Pass the `summary` from `summarise` if you have it, to save time."""
    table = summarise(idata, variables) if summary is None else summary
    found = inference_data.groups(idata)
    chains, per_chain = (found["posterior"].sizes[dim] for dim in ("chain", "draw"))
    draws = chains * per_chain
    statistics = found.get("sample_stats", xr.Dataset())
    divergences, depth_hits, ebfmi = _nuts_figures(statistics)
    broken = list(table["parameter"][~np.isfinite(table["mean"])])
    rhat, rhat_parameter = _worst(table, table["r_hat"], np.argmax)
    ess, ess_parameter = _worst(table, table[["ess_bulk", "ess_tail"]].min(axis=1), np.argmin)
    doubtful = table["parameter"][table["r_hat"] > _RHAT_OF_MODES].str.split("[").str[0].unique()
    modes = any(in_separate_modes(found["posterior"][name].to_numpy()) for name in doubtful)
    disagree = f"The chains disagree about {rhat_parameter} (R-hat {rhat:.3f}, above {MAX_RHAT})."
    checks = [
        (
            divergences > 0,
            f"{divergences} of {draws} draws ended in a divergence, so the sampler may have "
            f"missed part of the posterior. {divergence_remedy}",
        ),
        (
            len(broken) > 0,
            f"The draws of {', '.join(broken[:3])} are not all finite numbers, so they cannot be "
            f"checked or used. Try tighter priors.",
        ),
        (
            np.isnan(rhat) or ("energy" in statistics and np.isnan(ebfmi)),
            "The chains are too short to check, or never moved. Fit again with more warmup "
            "and draws.",
        ),
        (
            modes,
            f"{disagree} They sit in separate modes: the model can explain these data in more "
            f"than one way, and a longer run will not settle which. {modes_remedy}",
        ),
        (rhat > MAX_RHAT and not modes, f"{disagree} Fit again with more warmup and draws."),
        (
            ess < MIN_ESS and not modes,
            f"The draws of {ess_parameter} are worth only {ess:.0f} independent ones (ESS below "
            f"{MIN_ESS}), so its interval is imprecise. Fit again with more draws.",
        ),
        (
            depth_hits > 0.01 * draws,
            f"{depth_hits} of {draws} draws stopped at the tree depth limit, so the sampler "
            f"explores slowly. Try a larger max_depth, or tighter priors.",
        ),
        (
            ebfmi < MIN_EBFMI,
            f"A chain's E-BFMI is {ebfmi:.2f} (below {MIN_EBFMI}), so it may not reach the "
            f"posterior's tails. Try more warmup, or tighter priors on the scales.",
        ),
        (
            solver_error > MAX_SOLVER_ERROR,
            f"The solver errs by up to {solver_error:.2g} (above {MAX_SOLVER_ERROR}). "
            f"{solver_remedy}",
        ),
    ]
    return Diagnosis(
        chains=chains,
        draws=draws,
        divergences=divergences,
        max_depth_hits=depth_hits,
        rhat=rhat,
        mean_rhat=float(table["r_hat"].mean()),
        rhat_parameter=rhat_parameter,
        ess_bulk=float(table["ess_bulk"].min()),
        ess_tail=float(table["ess_tail"].min()),
        ess_parameter=ess_parameter,
        ebfmi=ebfmi,
        solver_error=float(solver_error),
        problems=tuple(message for failed, message in checks if failed),
    )


def _worst(
    table: pd.DataFrame, values: pd.Series, pick: Callable[[np.ndarray], np.intp]
) -> tuple[float, str]:
    known = values.dropna()
    if known.empty:
        return float("nan"), ""
    row = known.index[pick(known.to_numpy())]
    return float(known[row]), str(table["parameter"][row])


def _nuts_figures(statistics: xr.Dataset) -> tuple[int, int, float]:
    """Divergences, draws at the depth limit, and the smallest E-BFMI."""
    if "diverging" not in statistics:
        return 0, 0, float("nan")
    at_limit = statistics["n_steps"] >= 2 ** int(statistics.attrs["max_depth"]) - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        ebfmi = np.min(array_stats.bfmi(statistics["energy"].to_numpy()))
    return int(statistics["diverging"].sum()), int(at_limit.sum()), float(ebfmi)
