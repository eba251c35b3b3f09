import runpy
import shutil
from functools import partial
from pathlib import Path

import pytest

import reefstan as rs

TOOL = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "tools" / "tutorial_page.py"))
SHORT = {"chains": 1, "warmup": 150, "draws": 200, "progress": False, "warn": False}


def test_the_spreadsheet_is_the_simulated_programme():
    assert TOOL["SPREADSHEET"].read_text(encoding="utf-8") == TOOL["spreadsheet"]()


def test_the_tutorial_runs_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rs, "fit", partial(rs.fit, **SHORT))
    shutil.copy(TOOL["SPREADSHEET"], tmp_path)
    text, names = TOOL["run"]()

    # What precedes the first fit does not depend on the draws. `make pictures` refreshes it.
    shown = TOOL["PAGE"].read_text(encoding="utf-8")
    assert text[: text.index("rs.fit(")] == shown[: shown.index("rs.fit(")]
    truth = rs.example_programme().frame["cover"].to_numpy()
    assert names["surveys"].frame["cover"].to_numpy() == pytest.approx(truth)

    assert set(names["change"].query("p_decline > 0.95")["region"]) == {"Central", "South"}
    growth = names["growth"].rates("population").set_index("rate").loc["growth"]
    assert growth["lower"] < 0.35 < growth["upper"]
    assert names["comparison"].best == "own rates"
    assert names["score"].loc["model", "crps"] < names["score"].loc["persistence", "crps"]
    assert names["again"].summary().equals(names["ensemble"].summary())
    assert {"status.html", "comparison.html", "forecast.png"} <= {p.name for p in Path().iterdir()}
