"""The cache of compiled functions, on a miniature copy of the package."""

import os
import shutil
import subprocess
import sys

import pytest

from reefstan._util import jit

SCRIPT = "from reefstan.model import f; print(f(2.0), sum(f.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "reefstan"
    (folder / "_util").mkdir(parents=True)
    for name in ("__init__.py", "jit.py", "resources.py"):
        shutil.copy(jit._PACKAGE / "_util" / name, folder / "_util")
    (folder / "__init__.py").touch()
    (folder / "constants.py").write_text("RATE = 3.0")
    (folder / "model.py").write_text(
        "from reefstan.constants import RATE\nfrom reefstan._util.jit import jit\n"
        "@jit\ndef f(x):\n    return RATE * x\n"
    )
    return folder


def run(package, cache):
    environment = os.environ | {"PYTHONPATH": str(package.parent), "REEFSTAN_CACHE": str(cache)}
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, env=environment, cwd=package.parent, text=True).split()


def test_the_cache_is_reused_until_an_imported_file_changes(package, tmp_path):
    files = set(package.rglob("*"))
    assert run(package, tmp_path / "cache") == ["6.0", "0"]
    assert run(package, tmp_path / "cache") == ["6.0", "1"]
    (package / "constants.py").write_text("RATE = 4.0")
    assert run(package, tmp_path / "cache") == ["8.0", "0"]
    assert set(package.rglob("*")) == files


def test_an_unusable_cache_never_falls_back_on_the_package(package, tmp_path):
    files = set(package.rglob("*"))
    (tmp_path / "file").touch()
    assert run(package, tmp_path / "file") == ["6.0", "0"]
    assert set(package.rglob("*")) == files
