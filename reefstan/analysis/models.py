"""A table such as [models.partial], turned into the arguments of `reefstan.fit`."""

from functools import partial
from typing import Any

from reefstan.analysis.folder import Analysis, sampler_options
from reefstan.analysis.settings import REQUIRED, Settings
from reefstan.cover.fitting import fit
from reefstan.errors import DataError
from reefstan.results.jobs import Job
from reefstan.results.registry import MODELS, find_model
from reefstan.surveys import Surveys


def model_options(analysis: Analysis, table: Settings, default: str = REQUIRED) -> dict[str, Any]:
    """`model`, that model's options, and the sampler's, given directly or under `sampling`."""
    model = MODELS[table.text("model", default, choices=MODELS)]
    options = {}
    for key, offered in model.options_class.offered().items():
        if key in table:
            value = table.value(key)
            is_file = offered.file and isinstance(value, str) and value not in offered.choices
            options[key] = analysis.data_file(value) if is_file else value
    try:
        model.options(options)
    except DataError as error:
        raise table.error(None, f"cannot be used. {error}") from None
    sampler = sampler_options(table) | sampler_options(table.table("sampling"))
    return {"model": model.name, **options, **sampler}


def fit_job(surveys: Surveys, *, model: str = "bleaching", **options: Any) -> Job:
    """`reefstan.fit` as a job for `Analysis.compute`. It neither warns nor shows progress."""
    options = find_model(model).portable(options)
    arguments: dict[str, Any] = {"model": model, "progress": False, "warn": False, **options}
    return Job(partial(fit, surveys, **arguments), find_model(model).programs(options))
