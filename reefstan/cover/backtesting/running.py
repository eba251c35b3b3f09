"""`backtest`: run the fits, wherever the executor puts them."""

import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from reefstan._util.files import PathLike, check_writable
from reefstan.cover.backtesting.plan import Models, make_plan
from reefstan.cover.backtesting.result import Backtest
from reefstan.cover.backtesting.verdict import sampler_trouble
from reefstan.engines import choose_engine
from reefstan.errors import DiagnosticWarning
from reefstan.parallel import run_jobs
from reefstan.results.jobs import Store
from reefstan.surveys import Surveys


def backtest(
    surveys: Surveys,
    *,
    model: Models = "disturbance",
    origins: int | Iterable[int] | None = None,
    horizon: int = 3,
    max_lead: int | None = None,
    hindsight: bool = False,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    cores: int | None = None,
    engine: str | None = None,
    progress: bool = True,
    warn: bool = True,
    **options: Any,
) -> Backtest:
    """Fit to the surveys up to each origin, and score the forecasts of the years after it.

    Args:
        model: A name such as "ensemble", a list of names, or labels with their own options:
            {"pooled": {"model": "bleaching", "pooling": "complete"}, "disturbance": {}}.
        origins: The last year that each fit sees. By default up to six, `horizon` years apart.
        horizon: How many years after each origin are scored.
        max_lead: Score only sites last surveyed at most this many years before the target.
        hindsight: Also forecast with the covariates' true later values, to see if they matter.
        folder: Keeps each fit's forecast as it finishes. A later run reuses what is there.
        executor: Where the fits run. By default they share `cores` local cores.
        warn: Whether to warn about fits whose diagnostics found a problem.
        options: Passed to every `reefstan.fit`, such as seed, chains, warmup and draws.
    """
    # Chosen here, so that workers with and without CmdStan give the same draws.
    options["engine"] = choose_engine(engine)
    plan = make_plan(surveys, model, origins, horizon, max_lead, options, hindsight)
    jobs = plan.jobs()
    if folder is None:
        calls = {name: job.call for name, job in jobs.items()}
        outputs = run_jobs(calls, executor=executor, cores=cores, progress=progress)
    else:
        store = Store(Path(folder).expanduser())
        check_writable(store.folder / "forecast")
        outputs = store.compute(jobs, executor=executor, cores=cores, progress=progress)
    result = Backtest(plan, outputs)
    if warn and (trouble := sampler_trouble(result)):
        warnings.warn(" ".join(trouble), DiagnosticWarning, stacklevel=2)
    return result
