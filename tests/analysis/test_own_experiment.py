import json
import re
from pathlib import Path

import pytest

import reefstan as rs

PAGE = Path(__file__).parents[2] / "docs" / "experiments.md"
STUDY = """
from __future__ import annotations
from dataclasses import dataclass
from functools import partial

import pandas as pd
import reefstan as rs

@dataclass
class Scale:
    by: int

def scaled(x, scale):
    return pd.DataFrame({"x": [x * scale.by + 0]})

def run(analysis):
    jobs = {str(x): rs.analysis.Job(partial(scaled, x, Scale(10))) for x in (1, 2)}
    analysis.keep_table("x", pd.concat(analysis.compute(jobs).values()))
    analysis.data_file("results/x.csv")
    return rs.Report("Scaled")
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "analysis.toml").write_text('experiment = "./study.py"')
    return tmp_path / "study.py"


def test_the_manuals_example_runs(study):
    settings, code = re.findall(r"```\w+\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    study.write_text(code)
    brief = "[sampling]\nchains = 1\nwarmup = 20\ndraws = 10\nmax_depth = 3"
    study.with_name("analysis.toml").write_text(f"{settings}refine_solver = false\n{brief}")
    rs.simulate(reefs=1, sites=2, years=(2001, 2005)).surveys.to_csv(study.with_name("surveys.csv"))
    results = rs.analysis.run(study.parent, cores=1, progress=False)
    assert list(results.tables["rates"]["forgetting"]) == ["1.0"] * 4 + ["0.8"] * 4
    assert "study.py" in json.loads((results.folder / "provenance.json").read_text())["data_sha256"]


@pytest.mark.filterwarnings("ignore:.*is an input")
def test_own_jobs_reach_workers_and_are_repeated_after_an_edit(study):
    (study.parent / "results").mkdir()
    (mine := study.parent / "results" / "x.csv").write_text("an input")
    study.write_text(STUDY)
    assert list(rs.analysis.run(study.parent, cores=2).tables["x"]["x"]) == [10, 20]
    assert rs.analysis.run(study.parent, cores=1).reused == ("1", "2")
    study.write_text(STUDY.replace("+ 0", "+ 1"))
    assert list(rs.analysis.run(study.parent, cores=1).tables["x"]["x"]) == [11, 21]
    assert mine.read_text() == "an input"


@pytest.mark.parametrize(
    ("code", "message"), [("", "no function run"), ("def run(_): pass", "must return a")]
)
def test_a_file_that_is_no_experiment_is_named(study, code, message):
    study.write_text(code)
    with pytest.raises(rs.DataError, match=f"study.py.*{message}"):
        rs.analysis.run(study.parent)
