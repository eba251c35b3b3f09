import pandas as pd
import pytest

import reefstan as rs
from reefstan.cli import main

BRIEF = ["--chains", "1", "--warmup", "30", "--draws", "100", "--max-depth", "4", "--quiet"]


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return str(rs.simulate(reefs=2, sites=2, years=(2001, 2006)).surveys.to_csv("my surveys.csv"))


def test_fit_saves_and_forecasts(file, capsys):
    assert (
        main(["fit", file, "--years", "2001-2005", "--seed", "7", "--forecast", "2", *BRIEF]) == 0
    )
    fit = rs.load("fit.nc")
    assert (fit.seed, fit.pooling, fit.surveys.years[-1]) == (7, "partial", 2005)
    forecast = pd.read_csv("fit-forecast.csv")
    expected = fit.forecast([2006, 2007]).summary()["median"].to_numpy()
    assert forecast["median"].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert forecast["simulated"].all()
    assert "simulated surveys" in capsys.readouterr().out


def test_compare_fits_a_file_or_takes_saved_fits(file, capsys):
    assert main(["compare", file, "--poolings", "none", "complete", "-o", "first", *BRIEF]) == 0
    assert "(ELPD difference" in capsys.readouterr().out
    assert main(["compare", "first/none.nc", "first/complete.nc", "-o", "second"]) == 0
    first, second = (pd.read_csv(f"{name}/tables/ranking.csv") for name in ("first", "second"))
    assert set(first["model"]) == {"none", "complete"}
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "my surveys.csv", "-o", "my surveys.csv"], "overwrite"),
        (["fit", "my surveys.csv", "-o", "."], "is a folder"),
        (["fit", "my surveys.csv", "--forecast", "2030"], "counts years ahead"),
        (["compare", "a.nc", "b.nc", "--seed", "2"], "compared as they are"),
    ],
)
def test_bad_input_gets_a_message_before_any_fit(file, capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err


def test_doctor_names_the_engine(capsys):
    assert main(["doctor"]) == 0
    assert "Fits will use:  stanli" in capsys.readouterr().out


def test_compare_asks_by_default_whether_rates_differ(file, monkeypatch):
    fits = {}
    monkeypatch.setattr(
        "reefstan.cli.compare.write_comparison", lambda found, _: fits.update(found)
    )
    assert main(["compare", file, "--errors", "correlated", "--no-refine-solver", *BRIEF]) == 0
    assert list(fits) == ["partial", "none", "shared_rates", "complete"]
    assert {fit.options.errors for fit in fits.values()} == {"correlated"}
    shared = rs.load("reefstan-report/shared_rates.nc").options
    assert (shared.pooling, shared.initial_cover) == ("complete", "site")


def test_the_demo_ends_with_two_reports_that_link_to_each_other(tmp_path):
    assert main(["demo", "-o", str(tmp_path), *BRIEF]) == 0
    for name, other in (("status", "report"), ("report", "status")):
        page = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert f'<a href="{other}.html">' in page
        assert "Simulated data." in page
    assert len(pd.read_csv(tmp_path / "tables" / "ranking.csv")) == 3
    assert len(pd.read_csv(tmp_path / "tables" / "status" / "status_by_region.csv")) == 3
    surveys = rs.read_surveys(tmp_path / "simulated_surveys.csv")
    assert surveys.simulated
    pd.testing.assert_frame_equal(surveys.frame, rs.load(tmp_path / "logistic.nc").surveys.frame)


@pytest.mark.parametrize(
    ("flags", "section"),
    [
        ("--dynamics logistic --covariates shelf --effects growth=shelf", "Why do reefs differ"),
        ("--model ensemble --regions region", "Outlook</h2>"),
    ],
)
def test_fit_takes_dynamics_effects_and_the_ensemble(tmp_path, flags, section):
    surveys = rs.example_programme().select(years=(2018, 2023))
    file = surveys.select(reefs=surveys.reefs[:4]).to_csv(tmp_path / "surveys.csv")
    outputs = ["-o", str(tmp_path / "fit.nc"), "--report", str(page := tmp_path / "fit.html")]
    assert main(["fit", str(file), *flags.split(), *outputs, *BRIEF]) == 0
    assert section in page.read_text(encoding="utf-8")


def test_compare_sets_effects_against_the_poolings_without_them(tmp_path, monkeypatch):
    models = {}
    monkeypatch.setattr(
        "reefstan.cli.compare.fit_each",
        lambda _, each, shared, __: models.update({n: own | shared for n, own in each.items()}),
    )
    monkeypatch.setattr("reefstan.cli.compare.write_comparison", lambda *_: None)
    file = str(rs.example_programme().to_csv(tmp_path / "surveys.csv"))
    assert main(["compare", file, "--covariates", "shelf", "--effects", "growth=shelf"]) == 0
    assert len(models) == 5
    assert [name for name, options in models.items() if "effects" in options] == ["effects"]
