"""What `compare` and `demo` share: how they fit and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from reefstan._util.outputs import check_writable
from reefstan.cover.bleaching.options import POOLINGS

if TYPE_CHECKING:
    from reefstan.cover.base import CoverFit
    from reefstan.surveys import Surveys

# The bleaching models on offer, by name. Complete pooling also shares the starting cover, so only
# shared_rates can show whether reefs differ in their rates.
CANDIDATES = {name: {"pooling": name} for name in POOLINGS}
CANDIDATES["shared_rates"] = {"pooling": "complete", "initial_cover": "site"}
DEFAULT_CANDIDATES = ["partial", "none", "shared_rates", "complete"]


def fit_poolings(
    surveys: "Surveys", names: list[str], options: dict[str, Any], folder: Path
) -> dict[str, "CoverFit"]:
    """Fit each candidate and save it at once, so that a later failure loses no finished fit."""
    from reefstan.cover import fit

    files = {name: folder / f"{name}.nc" for name in names}
    check_writable(folder / "report.html", *files.values())
    print(repr(surveys).strip("<>"))
    fits = {}
    for name, file in files.items():
        fits[name] = fit(surveys, warn=False, **CANDIDATES[name], **options)
        fits[name].save(file)
    return fits


def write_comparison(fits: dict[str, "CoverFit"], folder: Path) -> None:
    from reefstan.cover import compare

    comparison = compare(fits)
    print(f"\n{comparison}\n\nDrawing the report.", flush=True)
    comparison.to_csv(folder / "tables")
    print(f"Report: {comparison.to_html(folder / 'report.html')}")
