"""Surveys drawn from the priors alone, by the Stan functions that the fits use."""

from reefstan import engines
from reefstan._util import inference_data
from reefstan.cover.base import survey_groups
from reefstan.cover.bleaching.fitting import label_parameters
from reefstan.cover.bleaching.priors import PriorsLike, as_priors
from reefstan.cover.bleaching.stan_data import BleachingOptions, stan_data
from reefstan.cover.grid import Grid
from reefstan.surveys import Surveys


def prior_predictive(
    surveys: Surveys,
    *,
    priors: PriorsLike = "student_t",
    draws: int = 1000,
    seed: int = 1,
    solver_steps: int = 4,
    engine: str | None = None,
    progress: bool = True,
) -> inference_data.ArvizData:
    """Draw the partial-pooling model's parameters from `priors`, then the surveys from them.

    Only the reefs, sites and years of `surveys` are used. The result has the groups "prior",
    with the parameters and each survey's `true_cover`, "prior_predictive" and "observed_data".
    Drawn surveys are not cut to [0, 1], so that a prior which leaves that range shows it.
    """
    grid = Grid.from_surveys(surveys)
    options = BleachingOptions(priors=as_priors(priors), solver_steps=solver_steps)
    raw = engines.sample(
        "bleaching/prior_predictive",
        stan_data(grid, options),
        engines.Sampling(chains=1, warmup=1, draws=draws, seed=seed),
        engine=engine,
        progress=progress,
        label="Drawing from the prior",
    )
    drawn = inference_data.groups(raw)["posterior"]
    prior = label_parameters(drawn, grid, options)
    prior["true_cover"] = ("chain", "draw", "survey"), drawn["fitted"].to_numpy()
    groups = survey_groups(surveys, prior_predictive=drawn["y_rep"].to_numpy())
    return inference_data.build({"prior": prior, **groups})
