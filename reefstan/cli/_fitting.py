"""What `compare` and `demo` share: fitting several models."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan._util.outputs import check_writable

if TYPE_CHECKING:
    from reefstan.cover.base import CoverFit
    from reefstan.surveys import Surveys


def fit_each(
    surveys: "Surveys", models: Mapping[str, dict[str, Any]], options: dict[str, Any], folder: Path
) -> dict[str, "CoverFit"]:
    """Fit each model and save it at once, so that a later failure loses no finished fit."""
    from reefstan.cover import fit

    files = {name: folder / f"{name}.nc" for name in models}
    check_writable(folder / "report.html", *files.values())
    print(repr(surveys).strip("<>"))
    fits = {}
    for name, file in files.items():
        fits[name] = fit(surveys, warn=False, **models[name], **options)
        fits[name].save(file)
    return fits
