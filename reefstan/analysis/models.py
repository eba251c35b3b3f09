"""A table such as [models.partial], turned into the arguments of `reefstan.fit`."""

from typing import Any

from reefstan.analysis.folder import Analysis, sampler_options
from reefstan.analysis.settings import REQUIRED, Settings
from reefstan.errors import DataError
from reefstan.results.registry import MODELS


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
