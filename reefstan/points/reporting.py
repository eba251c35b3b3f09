"""An HTML report of fixed-point fits, and the tables in it."""

from collections.abc import Mapping

import pandas as pd

from reefstan.errors import DataError
from reefstan.points import plots
from reefstan.points.data import FixedPoints
from reefstan.points.estimation import Estimate
from reefstan.points.models import Linear, LotkaVolterra
from reefstan.points.plots import MODEL_LABELS
from reefstan.points.posterior import PointsFit
from reefstan.points.projection import Projection
from reefstan.points.selection import compare_models
from reefstan.results.report import RHAT_AND_ESS, Report

_REJECTION_LEVEL = 0.01
# The usual rule of thumb: models within 2 AIC units are about equally well supported.
_SMALLEST_LEAD = 2


def report(
    estimates: Mapping[str, Estimate] | Estimate | None = None,
    *,
    posterior: PointsFit | None = None,
    years: float = 15,
    title: str = "Fixed-point models",
) -> Report:
    """Report the estimates of `fit_models`, a posterior projected `years` ahead, or both."""
    named = {estimates.model.name: estimates} if isinstance(estimates, Estimate) else estimates
    if isinstance(named, PointsFit):
        named, posterior = None, named
    fits: list[Estimate | PointsFit] = [
        *(named or {}).values(),
        *([posterior] if posterior else []),
    ]
    if not fits:
        raise DataError("There is nothing to report. Give estimates, a posterior, or both.")
    page = Report(title, simulated=fits[0].data.simulated)
    if posterior and named and not posterior.diagnose(warn=False).ok:
        page.notice("The posterior failed its diagnostics. Its section says what to do.", "warning")
    if named:
        describe_estimates(page, named)
    if posterior:
        describe_posterior(page, posterior, posterior.project(years))
    describe_data(page, fits[0].data)
    return page


def describe_data(page: Report, data: FixedPoints, prefix: str = "") -> None:
    """What was counted, and what the reader changed or left out."""
    page.heading("Data", 2 + bool(prefix))
    page.text(
        f"{data.transitions.sum():,} transitions of up to {data.occupied.sum(axis=1).max():,} "
        f"points, at {len(data.times)} dates from {data.times[0]:.1f} to {data.times[-1]:.1f}."
    )
    for note in data.notes:
        page.text(note)
    page.table(f"{prefix}states", state_table(data))


def state_table(data: FixedPoints) -> pd.DataFrame:
    """Each state's number of records and its codes."""
    return pd.DataFrame(
        {
            "state": data.states,
            "empty_space": [k == data.empty for k in range(len(data.states))],
            "records": data.occupied.sum(axis=0),
            "codes": [", ".join(data.members[state]) for state in data.states],
        }
    )


def describe_estimates(page: Report, estimates: Mapping[str, Estimate], prefix: str = "") -> None:
    """The comparison of models, then the rates and equilibria of the continuous-time ones."""
    level = 2 + bool(prefix)
    table = compare_models(estimates)
    page.heading("Which model", level)
    page.text(
        "AIC scores a model's fit, with a penalty for each parameter. Lower is better. The "
        "saturated model gives each interval between surveys its own probabilities, so it fits as "
        "well as any can, but predicts nothing."
    )
    page.notice(verdict(table))
    for estimate in estimates.values():
        for problem in estimate.problems:
            page.notice(problem, "warning")
    page.figure(plots.plot_estimates(estimates), "The share of the points in each state.")
    caption = "Models by AIC. Deviance tests each against the saturated model."
    headers = {"aic": "AIC", "delta_aic": "ΔAIC", "weight_unsaturated": "weight without saturated"}
    shown = table.drop(columns="simulated", errors="ignore")
    decimals = {"weight": 2, "weight_unsaturated": 2}
    page.table(f"{prefix}models", shown, caption, headers=headers, decimals=decimals)
    caption = "A rank below the number of parameters means that the data cannot determine them all."
    page.table(
        f"{prefix}identifiability",
        identifiability_table(estimates),
        caption,
        decimals={"smallest_singular_value": 3},
    )
    for name, estimate in estimates.items():
        if isinstance(estimate.model, LotkaVolterra | Linear):
            page.heading(f"The {MODEL_LABELS.get(name, name)} estimate", level)
            _describe_model(page, estimate.model, f"{prefix}{name}_")


def verdict(table: pd.DataFrame) -> str:
    """What a table from `compare_models` says, in words."""
    ranked = table.dropna(subset="weight_unsaturated")
    if ranked.empty:
        return "The saturated model describes these surveys only, and cannot predict."
    names = [MODEL_LABELS.get(name, name) for name in ranked["model"]]
    words = _ranking(names, ranked["aic"].head(2).diff().iloc[-1])
    if ranked["doubtful"].any():
        words += " That is provisional, since a search may have missed its best fit."
    p_value, name = ranked["p_value"].iloc[0], f"the {names[0]} one"
    if pd.isna(p_value):
        return f"{words} With so few dates, {name} cannot be tested against the saturated model."
    if p_value < _REJECTION_LEVEL:
        return (
            f"{words} The saturated model rejects {name}, which therefore misses something, such "
            "as disturbances or dependence between points. Its intervals may then be too narrow."
        )
    return (
        f"{words} The test against the saturated model does not reject {name} (p = {p_value:.2g})."
    )


def _ranking(names: list[str], lead: float) -> str:
    if len(names) == 1:
        return f"The {names[0]} model is the only one here that can predict."
    if lead < _SMALLEST_LEAD:
        return (
            f"Of the models here that can predict, the data cannot tell the {names[0]} one from "
            f"the {names[1]} one, {lead:.1f} AIC units behind."
        )
    return (
        f"Of the models here that can predict, the {names[0]} one is best, {lead:,.1f} AIC units "
        f"ahead of the {names[1]} one."
    )


def identifiability_table(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """The rank and the smallest singular value of each model's Jacobian."""
    rows = []
    for name, estimate in estimates.items():
        found = estimate.identifiability()
        rows.append(
            {
                "model": name,
                "parameters": estimate.parameters,
                "rank": found.rank,
                "smallest_singular_value": found.singular_values[-1],
                "least_determined": "; ".join(found.weakest),
            }
        )
    return pd.DataFrame(rows)


def _describe_model(page: Report, model: LotkaVolterra | Linear, prefix: str) -> None:
    rates = model.to_frame().add_prefix("from ").reset_index()
    page.table(
        f"{prefix}rates", rates.round(6), "Rates per year.", decimals=dict.fromkeys(rates, 3)
    )
    equilibrium = model.equilibrium()
    cover = pd.DataFrame(
        {"state": model.states, "initial": model.x0, "equilibrium": equilibrium.cover}
    )
    caption = (
        f"The equilibrium is {'locally stable' if equilibrium.stable else 'not locally stable'} "
        f"(largest real part of an eigenvalue {equilibrium.eigenvalues.real.max():.3g} a year)"
        f"{'' if equilibrium.reached else ', and cover has not settled on it after 10,000 years'}."
    )
    page.table(f"{prefix}equilibrium", cover, caption)
    if isinstance(model, LotkaVolterra):
        caption = "Growth rate r, carrying capacity K, and the competitive effect alpha of a rival."
        page.table(f"{prefix}competition", model.competition(), caption)


def describe_posterior(
    page: Report, fit: PointsFit, projection: Projection, prefix: str = ""
) -> None:
    """Diagnostics, parameters, trajectories and outcomes."""
    level, diagnosis = 2 + bool(prefix), fit.diagnose()
    page.heading(f"Posterior of the {MODEL_LABELS[fit.model]} model", level)
    page.text(
        f"{diagnosis.draws:,} draws by {'Stan' if fit.ladder is None else 'parallel tempering'}, "
        f"started from the best {fit.modes.sizes['mode']} distinct end points of "
        f"{fit.settings['starts']} searches. Rates have gamma priors with mean {fit.priors.mean:g} "
        f"and SD {fit.priors.sd:g} a year{', with exceptions' if fit.priors.rates else ''}. The "
        f"largest R-hat is {diagnosis.rhat:.3f} and the smallest bulk ESS {diagnosis.ess_bulk:.0f}."
    ).text(RHAT_AND_ESS)
    for problem in diagnosis.problems:
        page.notice(problem, "warning")
    page.figure(plots.plot_posterior(fit), "Ticks mark the modes that chains started from.")
    summary = fit.summary().drop(columns="simulated", errors="ignore")
    page.table(f"{prefix}posterior", summary, "Parameters, with 90% intervals.")
    if fit.ladder is not None:
        page.table(f"{prefix}ladder", fit.ladder, "Each run's ladder of chains", folded=True)
    page.heading("Projection", level)
    page.text(
        "These are trajectories of expected cover if the rates stay as they were. They carry the "
        "uncertainty of the parameters, but not that of storms or other future events."
    )
    if not diagnosis.ok:
        page.notice("The draws failed their diagnostics, so these chances may be wrong.", "warning")
    page.figure(plots.plot_projection(projection), "Each line is one draw of the rates.")
    outcomes = projection.outcomes().drop(columns="simulated", errors="ignore")
    caption = f"Distinct outcomes in {projection.times[-1]:.0f}, with their mean cover."
    page.table(f"{prefix}outcomes", outcomes, caption)
