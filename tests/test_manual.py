"""What the manual claims to list in full. `make docs` checks its links."""

import inspect
import re
import runpy
from pathlib import Path

import reefstan as rs
from reefstan.analysis.runner import experiment_names
from reefstan.results.registry import MODELS

DOCS = Path(__file__).parents[1] / "docs"
PACKAGE = Path(rs.__file__).parent
# Such as `table.integer("draws", ...)`, where `page.table(...)` would write a report.
SETTING = re.compile(
    r"(?<!page)(?<!report)(?<!\))\.(?:table|tables|flag|span|value|texts?|integers?|numbers?)"
    r'\("([a-z_]+)"'
)


def test_every_analysis_key_is_listed():
    files = [*PACKAGE.glob("experiments/*.py"), *PACKAGE.glob("analysis/*.py")]
    keys = {key for file in files for key in SETTING.findall(file.read_text(encoding="utf-8"))}
    assert {"replicates", "keep_figures", "max_draws"} <= keys
    keys |= {key for model in MODELS.values() for key in model.options_class.offered()}
    keys |= {*MODELS, *experiment_names()}
    # The page leaves the readers' options to their own pages.
    for reader in (rs.read_surveys, rs.points.read_points):
        keys -= set(inspect.signature(reader).parameters)
    page = (DOCS / "analyses.md").read_text(encoding="utf-8")
    page += (DOCS / "backtesting.md").read_text(encoding="utf-8").partition("analysis folder")[2]
    listed = re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", page)))
    assert keys - set(listed) == set()


def test_every_public_function_and_class_has_a_docstring():
    found = runpy.run_path(str(DOCS / "tools" / "reference.py"))["public_objects"]()
    assert {"reefstan", "reefstan.plots", "reefstan.points", "reefstan.cover.trend"} <= set(found)
    bare = [
        f"{path}.{name}"
        for path, names in found.items()
        for name, value in names.items()
        # A dataclass without one gets its signature.
        if callable(value) and (inspect.getdoc(value) or f"{name}(").startswith(f"{name}(")
    ]
    assert bare == []


def test_pictures_stay_small():
    sizes = {file.name: file.stat().st_size for file in (DOCS / "pictures").iterdir()}
    assert 0 < max(sizes.values()) < 60_000, sizes
