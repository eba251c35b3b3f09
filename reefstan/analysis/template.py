"""Starting an analysis folder for a user's own data."""

from __future__ import annotations

import json
import os
from pathlib import Path

from reefstan.errors import DataError

_SETTINGS = """\
format = 1
experiment = "pooling"
title = {title}
seed = 1

[data]
# Beside this file, or under the folder given by --data or REEFSTAN_DATA.
file = {file}
# Name the columns and the units if reefstan does not recognise them.
# reef = "Location"
# site = "Transect"
# year = "SampleYear"
# cover = "CoralCov"
# units = "percent"

[selection]
# reefs = ["First Reef", "Second Reef"]
# years = [1995, 2004]

[sampling]
# By default each fit draws until its diagnostics pass.
# chains = 4
# draws = 1000

# One table for each model to compare, under a name of your choice. Real surveys stray from the
# curve for years on end, and together on a reef, which errors = "correlated" allows for.
[models.partial]
errors = "correlated"
pooling = "partial"

[models.none]
errors = "correlated"
pooling = "none"

# One set of rates for all reefs, from each site's own starting cover.
[models.shared_rates]
errors = "correlated"
pooling = "complete"
initial_cover = "site"
"""

_README = """\
# {title}

**Question.** Do these reefs share their rates of growth and loss fully, partly or not at all?

**Answer.** Run `reefstan run .` in this folder, open `results/report.html`, and write it here.

Settings are in `analysis.toml`. Finished fits are kept in `fits/`, which is safe to delete.
"""


def new(folder: str | os.PathLike[str], *, surveys: str | os.PathLike[str] | None = None) -> Path:
    """Start an analysis that compares pooling models, and return the path of its analysis.toml.

    `surveys` is the file to analyse. Without it, the analysis expects surveys.csv in `folder`.
    Existing files are never overwritten.
    """
    folder = Path(folder)
    settings = folder / "analysis.toml"
    if settings.exists() or folder.is_file():
        taken = settings if settings.exists() else folder
        raise DataError(f"{taken} already exists. Choose another name for the new analysis.")
    if surveys is not None and not Path(surveys).is_file():
        raise DataError(f"There is no survey file at {surveys}. Check the path.")
    title = folder.resolve().name
    file = "surveys.csv" if surveys is None else _seen_from(folder, Path(surveys))
    contents = {
        settings: _SETTINGS.format(title=_quoted(title), file=_quoted(file)),
        folder / "README.md": _README.format(title=title),
        folder / ".gitignore": "fits/\nresults/report.html\n",
    }
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in contents.items():
        if not path.exists():
            path.write_text(text, encoding="utf-8")
    return settings


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # another Windows drive
        return file.resolve().as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # a JSON string is a TOML string
