"""The status report from the command line and from an analysis folder."""

import pandas as pd
import pytest

import reefstan as rs
from reefstan.cli import main

SURVEYS = "reef,year,cover_percent\na,2001,10\na,2002,12\nb,2001,50\nb,2002,52\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "surveys.csv").write_text(SURVEYS)
    (tmp_path / "areas.csv").write_text("reef,km2\na,1\nb,9\n")
    return tmp_path


def test_the_command_weights_by_area_and_can_report_its_fit_again(folder):
    brief = ["--chains", "1", "--draws", "100"]
    assert main(["report", "surveys.csv", "--area", "areas.csv", "-o", "one", *brief]) == 0
    assert main(["report", "one/trend.nc", "-o", "two", "--title", "Again"]) == 0
    weighted, plain = (pd.read_csv(f"{name}/tables/status.csv") for name in ("one", "two"))
    assert weighted["cover_percent"].item() == pytest.approx(48, abs=4)
    assert plain["cover_percent"].item() == pytest.approx(32, abs=4)
    assert "<h1>Again</h1>" in (folder / "two/report.html").read_text("utf-8")


def test_the_command_refuses_a_missing_area_before_it_fits(folder, capsys):
    (folder / "areas.csv").write_text("reef,km2\na,1\n")
    assert main(["report", "surveys.csv", "--area", "areas.csv", "-o", "out"]) == 2
    assert "no value for the reef 'b'" in capsys.readouterr().err
    assert not (folder / "out/trend.nc").exists()


def test_an_analysis_folder_keeps_the_tables(folder):
    (folder / "analysis.toml").write_text(
        'experiment = "status"\nseed = 1\n[data]\nfile = "surveys.csv"\n'
        '[status]\narea = "areas.csv"\n[sampling]\nchains = 1\ndraws = 100\n'
    )
    tables = rs.analysis.run(folder, cores=1, progress=False).tables
    assert tables["status"]["cover_percent"].item() == pytest.approx(48, abs=4)
