"""A comparison's conclusions, in plain words."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from reefstan.results.diagnostics import MAX_RHAT, MAX_SOLVER_ERROR, MIN_EBFMI, MIN_ESS, Diagnosis
from reefstan.results.loo import Loo, is_clear, se_of_sum

_WHAT_ELPD_IS = (
    "The score, ELPD, measures how well each survey is predicted from all the others; SE is its "
    "standard error."
)


def ranking_statement(ranking: pd.DataFrame, provisional: Collection[str] = ()) -> str:
    """Whether one model is best, and how far behind each of the others is.

    `provisional` names the models whose gap to the first rests on a doubtful score.
    """
    if ranking.empty:
        return "No model here can be ranked by leave-one-out cross-validation."
    best, *others = ranking.itertuples()
    first = f"“{best.model}”"
    if not others:
        score = f"It has ELPD {best.elpd:.1f}, SE {best.se:.1f}."
        return f"{first} is the only model ranked. {_WHAT_ELPD_IS} {score}"
    gaps, tied = [], []
    for other in others:
        name = f"“{other.model}”"
        gap = f"(ELPD difference {-other.elpd_diff:z.1f}, SE {other.diff_se:.1f})"
        if not is_clear(other.elpd_diff, other.diff_se):
            tied.append(name)
            gaps.append(f"The data cannot tell {first} from {name} {gap}.")
        elif other.model in provisional:
            gaps.append(f"{first} leads {name} {gap}, but a score is in doubt.")
        else:
            gaps.append(f"{first} is clearly better than {name} {gap}.")
    if tied:
        opening = f"No single model is best: it could be {' or '.join([first, *tied])}."
    elif provisional:
        opening = f"{first} ranks first, but only provisionally."
    else:
        opening = f"The best model is {first}."
    return " ".join([opening, _WHAT_ELPD_IS, *gaps])


def lead_holds(ahead: Loo, behind: Loo) -> bool:
    """Whether a lead is still clear without the surveys whose high Pareto k may flatter it."""
    difference = ahead.pointwise["elpd"].to_numpy() - behind.pointwise["elpd"].to_numpy()
    kept = np.where(ahead.reliable, difference, np.minimum(difference, 0))
    return kept.sum() > 0 and is_clear(kept.sum(), se_of_sum(kept))


def _faults(found: Diagnosis) -> str:
    ess = min(found.ess_bulk, found.ess_tail)
    faults = {
        f"{found.divergences} divergent draws": found.divergences > 0,
        f"runs that disagree, with R-hat {found.rhat:.3f}": found.rhat > MAX_RHAT,
        f"only {ess:.0f} effective draws": ess < MIN_ESS,
        f"slow moves, with E-BFMI {found.ebfmi:.2f}": found.ebfmi < MIN_EBFMI,
        f"solver error {found.solver_error:.2g}": found.solver_error > MAX_SOLVER_ERROR,
    }
    named = ", ".join(text for text, failed in faults.items() if failed)
    return named or found.problems[0].split(". ")[0]


def trust_statement(diagnoses: Mapping[str, Diagnosis], loos: Mapping[str, Loo]) -> str:
    """Whether the diagnostics allow trusting the ranking. `loos` has the best model first."""
    troubled = [f"“{name}” ({_faults(d)})" for name, d in diagnoses.items() if not d.ok]
    best = next(iter(loos), None)
    listed = "; ".join(troubled)
    if not troubled:
        sentences = ["Every fit passed the sampler's diagnostics."]
    elif best is not None and diagnoses[best].ok:
        sentences = [
            f"“{best}” passed the sampler's diagnostics. Sampling had trouble for {listed}, so "
            f"those scores may be wrong either way."
        ]
    else:
        sentences = [
            f"Do not rely on this result yet: sampling had trouble for {listed}. "
            f"The diagnostics say what to try."
        ]
    if high := [
        f"{len(loo.unreliable)} in “{n}”" for n, loo in loos.items() if len(loo.unreliable)
    ]:
        count = len(next(iter(loos.values())).pointwise)
        sentences.append(
            f"Of {count} surveys, {' and '.join(high)} sway the fit too much to be scored reliably "
            f"(a high Pareto k), which tends to flatter a model. reefstan.refit_loo scores them "
            f"exactly, if the model takes weights."
        )
    return " ".join(sentences)


def weights_statement(name: str, weights: np.ndarray) -> str:
    """What weights mean for a fit's score, if it has any."""
    if (weights == 1).all():
        return ""
    text = f"“{name}” weights its surveys, but its ELPD and p-values count each in full."
    if unseen := (weights == 0).sum():
        text += f" It was not fitted to {unseen} of the {len(weights)}."
    return text
