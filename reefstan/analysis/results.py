"""Writing results/: small tables, key figures, the report, and a record of what made them."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from reefstan._util.files import checksum, write_bytes, write_csv, write_text
from reefstan._util.outputs import is_input
from reefstan._util.plotting import to_png
from reefstan.analysis.folder import FORMAT, Analysis
from reefstan.results.storage import package_versions

if TYPE_CHECKING:
    from reefstan.results.report import Report

_RECORD = "provenance.json"
_SIGNIFICANT_DIGITS = 5
_FIGURE_DPI = 90


@dataclass(frozen=True, repr=False)
class Results:
    """What one run of an analysis produced, and which of its fits were already on disk."""

    folder: Path
    report: Report
    tables: dict[str, pd.DataFrame]
    computed: tuple[str, ...]
    reused: tuple[str, ...]

    @property
    def report_file(self) -> Path:
        """The self-contained HTML report."""
        return self.folder / "report.html"

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    def __repr__(self) -> str:
        return (
            f"{len(self.computed)} fits run, {len(self.reused)} reused.\n"
            f"Tables: {', '.join(self.tables) or 'none'} (in {self.folder})\n"
            f"Report: {self.report_file}"
        )


def write_results(analysis: Analysis, experiment: str, report: Report) -> Results:
    """Replace the folder's results with this run's."""
    store = analysis.store
    results = Results(
        analysis.folder / "results", report, analysis.tables, (*store.computed,), (*store.reused,)
    )
    results.folder.mkdir(exist_ok=True)
    record = _provenance(analysis, experiment)
    _describe(report, record)
    for name, table in analysis.tables.items():
        marked = table.assign(simulated=True) if report.simulated else table
        write_csv(marked, results.folder / f"{name}.csv", digits=_SIGNIFICANT_DIGITS)
    for name, figure in analysis.figures.items():
        write_bytes(to_png(figure, _FIGURE_DPI), results.folder / f"{name}.png")
    report.to_html(results.report_file)
    _remove_leftovers(results.folder, record["files"])
    write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", results.folder / _RECORD)
    return results


def _provenance(analysis: Analysis, experiment: str) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "experiment": experiment,
        "settings_sha256": checksum(analysis.settings_file),
        "data_sha256": analysis.checksums,
        "versions": package_versions(),
        "files": [f"{n}.csv" for n in analysis.tables] + [f"{n}.png" for n in analysis.figures],
    }


def _describe(report: Report, record: dict[str, Any]) -> None:
    report.heading("Provenance")
    if record["data_sha256"]:
        files = pd.DataFrame(record["data_sha256"].items(), columns=["data file", "SHA-256"])
        report.table("provenance", files)
    report.text("Made with " + ", ".join(f"{k} {v}" for k, v in record["versions"].items()) + ".")


def _remove_leftovers(folder: Path, current: list[str]) -> None:
    """Delete what the last run wrote and this one did not. The user's own files stay."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        previous = json.loads((folder / _RECORD).read_text(encoding="utf-8"))["files"]
        for path in folder.iterdir():
            if path.name in previous and path.name not in current and not is_input(path):
                path.unlink()
