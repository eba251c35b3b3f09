import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import reefstan as rs
from reefstan._util.moved import MOVED

PACKAGE = Path(rs.__file__).parent
FAMILIES = {"cover", "states", "points", "cores"}
# Data flows down this list, so a module imports only from its own step and those above.
STEPS = [
    {"errors", "version", "_util", "parallel"},
    {"tables"},
    {"surveys"},
    {"engines", "tempering", "results"},
    FAMILIES,
    # The runner looks experiments up by name, and hands each its analysis.
    {"analysis", "experiments"},
    {"cli", "__init__", "__main__"},
]


def imported_parts(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module == "reefstan":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("reefstan."):
            yield node.module.split(".")[1]


def test_data_flows_one_way_and_families_stay_apart():
    step = {name: at for at, names in enumerate(STEPS) for name in names}
    faults = []
    for file in PACKAGE.rglob("*.py"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in set(imported_parts(file)) - {part}:
            if step[other] > step[part] or {part, other} <= FAMILIES:
                faults.append(f"{file.relative_to(PACKAGE)} imports {other}")
    assert faults == []


def test_import_and_help_load_nothing_heavy():
    script = (
        "import sys, reefstan, reefstan.cli; reefstan.cli.build_parser().format_help(); "
        "heavy = 'arviz cmdstanpy matplotlib numba pandas scipy stanli xarray'.split(); "
        "print([name for name in heavy if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize("package", ["", *(f".{name}" for name in sorted(FAMILIES))])
def test_every_public_name_exists(package):
    module = importlib.import_module(f"reefstan{package}")
    assert [name for name in module.__all__ if not hasattr(module, name)] == []


def test_released_import_paths_lead_to_the_same_modules():
    for old, new in MOVED.items():
        assert importlib.import_module(f"reefstan.{old}").__name__ == f"reefstan.{new}"
