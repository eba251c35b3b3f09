"""The [data] and [selection] tables of an analysis.toml, turned into surveys."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from reefstan.analysis.settings import Settings
from reefstan.errors import DataError

if TYPE_CHECKING:
    from reefstan.surveys import Surveys


def read_selected_surveys(
    data: Settings, selection: Settings | None, find: Callable[[str], Path]
) -> Surveys:
    """Read the file with the `read_surveys` options in `data`, then keep the reefs and years."""
    from reefstan.surveys import read_surveys

    path = find(data.text("file"))
    parameters = inspect.signature(read_surveys).parameters.values()
    names = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    options = {name: data.value(name) for name in names if name in data}
    if "labelset" in options:
        options["labelset"] = find(data.text("labelset"))
    try:
        surveys = read_surveys(path, **options)
    except DataError:
        data.check()  # a mistyped option explains the failure better than the file does
        raise
    if selection is None:
        return surveys
    reefs, years = selection.texts("reefs", None), selection.span("years", None)
    return surveys if reefs is None and years is None else surveys.select(reefs=reefs, years=years)
