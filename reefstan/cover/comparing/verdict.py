"""A comparison's conclusions, in plain words."""

from collections.abc import Mapping

import pandas as pd

from reefstan.results.diagnostics import MAX_RHAT, MAX_SOLVER_ERROR, MIN_EBFMI, MIN_ESS, Diagnosis
from reefstan.results.loo import Loo

# A usual rule of thumb: a difference below 4 is small, whatever its SE.
_SMALLEST_DIFFERENCE = 4
_STANDARD_ERRORS = 2


def is_clear(difference: float, se: float) -> bool:
    return abs(difference) > max(_SMALLEST_DIFFERENCE, _STANDARD_ERRORS * se)


def ranking_statement(ranking: pd.DataFrame) -> str:
    """The best model, and how far behind each of the others is."""
    if ranking.empty:
        return "No model here can be ranked by leave-one-out cross-validation."
    best, *others = ranking.itertuples()
    score = f"ELPD {best.elpd:.1f}, SE {best.se:.1f}"
    if not others:
        return f"“{best.model}” is the only model ranked ({score})."
    sentences = [f"The best model is “{best.model}”: it predicts left-out surveys best ({score})."]
    for other in others:
        gap = f"ELPD difference {-other.elpd_diff:.1f}, SE {other.diff_se:.1f}"
        sentences.append(
            f"It is clearly better than “{other.model}” ({gap})."
            if is_clear(other.elpd_diff, other.diff_se)
            else f"The data cannot tell it from “{other.model}” ({gap})."
        )
    return " ".join(sentences)


def _faults(found: Diagnosis) -> str:
    ess = min(found.ess_bulk, found.ess_tail)
    faults = {
        f"{found.divergences} divergent draws": found.divergences > 0,
        f"R-hat {found.rhat:.3f}": found.rhat > MAX_RHAT,
        f"only {ess:.0f} effective draws": ess < MIN_ESS,
        f"E-BFMI {found.ebfmi:.2f}": found.ebfmi < MIN_EBFMI,
        f"solver error {found.solver_error:.2g}": found.solver_error > MAX_SOLVER_ERROR,
    }
    return ", ".join(text for text, failed in faults.items() if failed) or "slow exploration"


def trust_statement(diagnoses: Mapping[str, Diagnosis], loos: Mapping[str, Loo]) -> str:
    """Whether the diagnostics allow trusting the ranking. `loos` has the best model first."""
    troubled = [f"“{name}” ({_faults(d)})" for name, d in diagnoses.items() if not d.ok]
    best = next(iter(loos), None)
    listed = "; ".join(troubled)
    if not troubled:
        sentences = ["Every fit passed the sampler's diagnostics, so its draws can be trusted."]
    elif best is not None and diagnoses[best].ok:
        sentences = [
            f"“{best}” passed the sampler's diagnostics, so its draws can be trusted. "
            f"Sampling had trouble for {listed}, so treat those figures as rough."
        ]
    else:
        sentences = [
            f"Do not rely on this result yet: sampling had trouble for {listed}. "
            f"The diagnostics below say what to try."
        ]
    if high := [
        f"{len(loo.unreliable)} in “{n}”" for n, loo in loos.items() if len(loo.unreliable)
    ]:
        count = len(next(iter(loos.values())).pointwise)
        sentences.append(
            f"Of {count} surveys, Pareto k is too high for {', '.join(high)}. That tends to "
            f"flatter a model's ELPD; reefstan.refit_loo gives exact values for them."
        )
    return " ".join(sentences)
