"""Surveys drawn from the priors alone, by the Stan functions that the fits use."""

from dataclasses import replace
from typing import Any

import numpy as np

from reefstan import engines
from reefstan._util import inference_data
from reefstan.cover.base import survey_groups
from reefstan.cover.bleaching.covariates import Design
from reefstan.cover.bleaching.fitting import label_parameters
from reefstan.cover.bleaching.options import BleachingOptions
from reefstan.cover.bleaching.stan_data import stan_data
from reefstan.cover.bleaching.survey_errors import SurveyErrors
from reefstan.cover.bleaching.trial import tried_steps
from reefstan.cover.grid import Grid
from reefstan.surveys import Surveys


def prior_predictive(
    surveys: Surveys,
    *,
    priors: Any = "student_t",
    dynamics: Any = "bleaching",
    effects: Any = None,
    errors: str | None = None,
    draws: int = 1000,
    seed: int = 1,
    solver_steps: int = 4,
    engine: str | None = None,
    progress: bool = True,
) -> inference_data.ArvizData:
    """Draw the partial-pooling model's parameters from `priors`, then the surveys from them.

    `priors`, `dynamics`, `effects` and `errors` are those of `fit`. Only the reefs, sites, years
    and covariates of `surveys` are used. The result has the groups "prior", with the parameters
    and each survey's trajectory as `true_cover`, "prior_predictive" and "observed_data". Drawn
    surveys are not cut to [0, 1], so that a prior which leaves that range shows it.
    """
    grid = Grid.from_surveys(surveys)
    options = BleachingOptions(
        priors=priors, dynamics=dynamics, effects=effects, errors=errors, solver_steps=solver_steps
    )
    if not options.is_bleaching:
        options = replace(options, solver_steps=max(options.steps, tried_steps(surveys, options)))
    design = Design.of(surveys, options)
    raw = engines.sample(
        options.program_called("prior_predictive"),
        stan_data(grid, options, design),
        engines.Sampling(chains=1, warmup=1, draws=draws, seed=seed),
        engine=engine,
        progress=progress,
        label="Drawing from the prior",
    )
    drawn = inference_data.groups(raw)["posterior"]
    prior, cover = label_parameters(drawn, grid, options, design), drawn["y_rep"].to_numpy()
    fitted = drawn["fitted"].to_numpy()
    prior["true_cover"] = ("chain", "draw", "survey"), fitted
    if options.correlated:
        rng = np.random.default_rng(seed)
        for name in ("rho", "kappa"):
            a, b = getattr(options.priors, name)
            prior[name] = ("chain", "draw"), rng.beta(a, b, (1, draws))
        departing = SurveyErrors.of({"posterior": prior}, grid, np.ones(len(surveys), dtype=bool))
        cover = departing.replicates(fitted[0], rng)[None]
    return inference_data.build({"prior": prior, **survey_groups(surveys, prior_predictive=cover)})
