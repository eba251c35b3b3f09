"""The end of the status report: what a colleague needs to judge and cite it."""

from reefstan.cover.base import CoverFit
from reefstan.cover.status.wording import PROBABLE, SURE
from reefstan.results.report import Report

_TREND = (
    "Cover was estimated with reefstan's trend model, a Bayesian hierarchical state-space model "
    "(Durbin and Koopman 2012). On the logit scale, padded to allow 0%, a survey is the sum of a "
    "random walk shared by all reefs, one for its region if there are regions, a level and a "
    "fading departure for its reef and for its site, and noise. The walks' steps have heavy tails, "
    "so that sudden losses are not smoothed away."
)
_REFERENCES = (
    "Carpenter, B. et al. (2017). Stan: a probabilistic programming language. Journal of "
    "Statistical Software 76(1).",
    "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16(2), 667–718.",
)
_STATE_SPACE = (
    "Durbin, J. and Koopman, S. J. (2012). Time Series Analysis by State Space Methods, 2nd "
    "edition. Oxford University Press."
)


def add_diagnostics(report: Report, fit: CoverFit, forecaster: CoverFit) -> None:
    diagnosis = fit.diagnose(warn=False)
    report.heading("Checks of the calculation")
    # An ensemble's problems include those of its member `fit`.
    problems = forecaster.diagnose(warn=False).problems
    if not problems:
        report.notice("The calculation passed its checks.", "good")
    elif diagnosis.ok:
        report.text("The estimates of past cover passed their checks, but the outlook did not.")
    for problem in problems:
        report.notice(problem, "warning")
    report.text(
        "The estimates come from several runs of a random calculation. The checks ask whether "
        f"the runs agree (largest R-hat {diagnosis.rhat:.3f}), drew enough (smallest effective "
        f"sample {min(diagnosis.ess_bulk, diagnosis.ess_tail):.0f}) and ran smoothly "
        f"({diagnosis.divergences} divergences). They cannot tell whether the surveys are right."
    )
    report.table("diagnostics", diagnosis.to_frame(), "Diagnostics", folded=True)


def add_methods(report: Report, fit: CoverFit, forecaster: CoverFit, weighted: bool) -> None:
    is_trend = fit.model == "trend"
    model = _TREND if is_trend else f"Cover was estimated with reefstan's {fit.description}."
    weights = "weighted by the areas given" if weighted else "each counting alike"
    report.heading("Methods").text(
        f"{model} It was fitted in Stan (Carpenter et al. 2017), with {fit.sampling.chains} "
        f"chains of {fit.sampling.draws} draws and seed {fit.seed}, and checked as in Vehtari et "
        "al. (2021). A reef's cover is the mean of its sites'. Mean cover is the mean of all "
        f"reefs, {weights}, whether or not they were surveyed that year; it speaks for other "
        "reefs only as far as these represent them. Figures are posterior medians with central "
        f"90% credible intervals. A change is stated as a fact if its probability is {SURE:.0%} "
        f"or more, and as probable from {PROBABLE:.0%}."
    )
    if forecaster is not fit:
        report.text(
            "The outlook starts from the latest estimate, and adds the change that is forecast by "
            f"the {forecaster.description}."
        )
    for reference in sorted([*_REFERENCES, *[_STATE_SPACE] * is_trend]):
        report.text(reference)
