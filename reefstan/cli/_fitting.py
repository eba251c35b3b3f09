"""What `compare` and `demo` share: how they fit and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reefstan.cover.base import CoverFit
    from reefstan.surveys import Surveys

POOLINGS = ["partial", "none", "complete", "partial_centered", "partial_noncentered"]


def fit_poolings(
    surveys: "Surveys", poolings: list[str], options: dict[str, Any], folder: Path
) -> dict[str, "CoverFit"]:
    """Fit each pooling and save it at once, so that a later failure loses no finished fit."""
    from reefstan._util.files import check_writable
    from reefstan.cover import fit

    check_writable(folder / "report.html", *(folder / f"{name}.nc" for name in set(poolings)))
    print(repr(surveys).strip("<>"))
    fits = {}
    for pooling in dict.fromkeys(poolings):
        fits[pooling] = fit(surveys, pooling=pooling, warn=False, **options)
        fits[pooling].save(folder / f"{pooling}.nc")
    return fits


def write_comparison(fits: dict[str, "CoverFit"], folder: Path) -> None:
    from reefstan.cover import compare

    comparison = compare(fits)
    print(f"\n{comparison}\n\nDrawing the report.", flush=True)
    comparison.to_csv(folder / "tables")
    print(f"Report: {comparison.to_html(folder / 'report.html')}")
