import sys

import pytest

from reefstan import experiments

TOY = """
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from reefstan.results.jobs import Job
from reefstan._util.plotting import new_figure
from reefstan.results.report import Report

CALLS = []
STOP_AT = []


def scaled_mean(surveys, factor, *, seed):
    if factor in STOP_AT:
        raise KeyboardInterrupt
    CALLS.append(factor)
    noise = np.random.default_rng(seed).normal()
    return pd.DataFrame({"mean": [factor * surveys.frame["cover"].mean()], "noise": [noise]})


def run(analysis):
    surveys, seed = analysis.surveys(), analysis.sampling()["seed"]
    factors = analysis.settings.integers("factors", [1, 2, 3])
    name = analysis.settings.text("name", "means")
    jobs = {str(f): Job(partial(scaled_mean, surveys, f, seed=seed)) for f in factors}
    table = pd.concat(analysis.compute(jobs).values(), ignore_index=True)
    analysis.keep_figure("key", new_figure(size=(1, 1))[0])
    report = Report(analysis.title, simulated=surveys.simulated)
    return report.table(name, analysis.keep_table(name, table))
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """An experiment called "toy", whose jobs take no time and count their calls."""
    package = tmp_path / "experiments"
    package.mkdir()
    (package / "toy.py").write_text(TOY)
    monkeypatch.setattr(experiments, "__path__", [*experiments.__path__, str(package)])
    yield __import__("reefstan.experiments.toy", fromlist=["toy"])
    del sys.modules["reefstan.experiments.toy"], experiments.toy


@pytest.fixture
def folder(tmp_path, toy, monkeypatch):
    monkeypatch.delenv("REEFSTAN_DATA", raising=False)
    folder = tmp_path / "my study"
    folder.mkdir()
    (folder / "surveys.csv").write_text(
        "reef,site,year,cover\nA,1,2000,10\nA,1,2001,30\nB,1,2000,50\nB,1,2001,70\n"
    )
    (folder / "analysis.toml").write_text(
        'format = 1\nexperiment = "toy"\nseed = 1\n'
        '[data]\nfile = "surveys.csv"\nunits = "percent"\n'
    )
    return folder
