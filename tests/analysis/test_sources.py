"""Which edits force a refit, tried on a copy of the package."""

import importlib.util
import shutil
from functools import partial

import pytest

from reefstan.results import sources
from reefstan.results.jobs import Job


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy").resolve() / "reefstan"
    return shutil.copytree(sources._PACKAGE, folder, ignore=shutil.ignore_patterns("__pycache__"))


@pytest.fixture
def key(copy, monkeypatch):
    """The key that a new process would give a job of the cover family."""
    file = copy / "cover" / "job.py"
    file.write_text("def work():\n    return 1\n")
    spec = importlib.util.spec_from_file_location("job", file)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setattr(sources, "_PACKAGE", copy)

    def key(new_process=True):
        if new_process:
            monkeypatch.setattr(sources, "_first_seen", {})
        return Job(partial(module.work)).key()

    return key


def append(file, text):
    with file.open("a", encoding="utf-8") as opened:
        opened.write(text)


@pytest.mark.parametrize(
    ("file", "text", "refits"),
    [
        ("cover/bleaching/priors.py", "x = 1", True),
        ("cover/disturbance/filtering.py", "x = 1", True),
        ("engines/running.py", "x = 1", True),
        ("cover/job.py", "x = 1", True),
        ("cover/bleaching/priors.py", "# x = 2", False),
        ("cover/plots.py", "x = 1", False),
        ("cover/comparing/reporting.py", "x = 1", False),
        ("experiments/pooling.py", "x = 1", False),
        ("cores/forward.py", "x = 1", False),
    ],
)
def test_only_code_that_a_job_may_run_changes_its_key(copy, key, file, text, refits):
    before = key()
    append(copy / file, f"\n{text}\n")
    assert (key() != before) is refits


def test_docstrings_do_not_count():
    plain, documented = b"def f():\n    return 1", b'"Doc"\ndef f():\n    "Doc"\n    return 1'
    assert sources._code_digest(plain) == sources._code_digest(documented)


def test_work_done_across_an_edit_passes_for_neither_version(copy, key):
    before = key()
    append(copy / "cover/grid.py", "\nx = 1\n")
    assert len({before, key(new_process=False), key()}) == 3
