from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan import analysis, points
from reefstan.cli import main
from reefstan.experiments.heron_design import replicate
from reefstan.results.report import Report

SAVED = Path(__file__).parent / "saved"


def test_fits_survive_saving(estimates, posterior, tmp_path):
    loaded = [rs.load(each.save(tmp_path / "fit.nc")) for each in estimates.values()]
    pd.testing.assert_frame_equal(points.compare_models(loaded), points.compare_models(estimates))
    for one, other in zip(loaded, estimates.values(), strict=True):
        np.testing.assert_allclose(one.trajectory(), other.trajectory())
    again = rs.load(posterior.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(again.rates(), posterior.rates())
    pd.testing.assert_frame_equal(again.ladder, posterior.ladder)
    assert (again.priors, again.data.empty, again.data.simulated) == (posterior.priors, 0, True)


def test_format_version_1_still_opens():
    estimate, fit = rs.load(SAVED / "estimate-v1.nc"), rs.load(SAVED / "posterior-v1.nc")
    assert estimate.model.log_likelihood(estimate.data) == pytest.approx(estimate.log_likelihood)
    recorded = float(fit.idata["sample_stats"]["total_log_likelihood"][0, 0])
    assert next(fit.models()).log_likelihood(fit.data) == pytest.approx(recorded, abs=0.1)


def test_figures_are_labelled_simulated(estimates, posterior, truth):
    projection = posterior.project(5, draws=20)
    figures = [
        points.plot_estimates(estimates),
        points.plot_posterior(posterior),
        points.plot_projection(projection, truth=truth),
        points.plot_aggregations({"all": projection}),
    ]
    assert all("simulated" in figure.get_suptitle() for figure in figures)
    assert len(figures[1].axes) == 9


def test_command_line_keeps_state_names_as_text(truth, data, tmp_path, capsys):
    records = points.simulate_records(truth, data.times, points=1500, seed=3)
    records.replace({"coral": "<b>$x^$", "algae": "=1+1"}).to_csv(tmp_path / "p.csv", index=False)
    common = [str(tmp_path / "p.csv"), "--empty", "rock", "--starts", "3", "--quiet"]
    outputs = ["--report", str(tmp_path / "r.html"), "--tables", str(tmp_path / "tables")]
    assert main(["points", "compare", *common, *outputs]) == 0
    assert "the Lotka-Volterra one is best" in capsys.readouterr().out
    assert "&lt;b&gt;$x^$" in (tmp_path / "r.html").read_text()
    assert "'=1+1" in (tmp_path / "tables" / "states.csv").read_text()
    assert main(["points", "fit", *common, "--save", common[0]]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::reefstan.errors.DiagnosticWarning")
def test_command_line_simulates_inspects_and_fits(tmp_path, capsys):
    file, saved = str(tmp_path / "heron.csv"), str(tmp_path / "fit.nc")
    assert main(["points", "simulate", file, "--states", "3"]) == 0
    assert main(["points", "simulate", file]) == 2
    assert main(["points", "inspect", file]) == 0
    assert "(simulated): 19,984 transitions" in capsys.readouterr().out
    short = ["--starts", "1", "--runs", "1", "--warmup", "100", "--draws", "10", "--quiet"]
    merged = ["--empty", "free space", "--merge", "life=corals,algae", "--prior-mean", "2"]
    assert main(["points", "fit", file, *short, *merged, "--save", saved]) == 0
    assert rs.load(saved).data.states == ("life", "free space")
    assert rs.load(saved).priors == points.Priors(mean=2)


@pytest.mark.filterwarnings("ignore::reefstan.errors.DiagnosticWarning")
def test_analysis_folder(data, tmp_path, monkeypatch):
    # Drawing the figures would take longer than everything else here.
    monkeypatch.setattr(Report, "figure", lambda self, *_: self)
    monkeypatch.setattr("reefstan.analysis.folder.Analysis.keep_figure", lambda *_: None)
    data.to_csv(tmp_path / "counts.csv")
    settings = """
        experiment = "fixed-points"
        seed = 1
        starts = 2
        data = { file = "counts.csv", empty = "rock" }
        levels = { three = {}, two = { life = ["coral", "algae"] } }
        [posteriors]
        a = { runs = 1, warmup = 200, draws = 20 }
        b = { level = "two", runs = 1, warmup = 200, draws = 20, priors = { mean = 3 } }
        c = { level = "two", sampler = "stan", chains = 1, warmup = 30, draws = 9, priors.mean = 3 }
    """
    (tmp_path / "analysis.toml").write_text(settings)
    tables = analysis.run(tmp_path, cores=1, progress=False).tables
    assert tables["aggregation"].loc[0, ["level", "simulated"]].tolist() == [
        "three: lotka_volterra",
        True,
    ]
    assert tables["agreement"][["fit", "against"]].to_numpy().tolist() == [["b", "c"]]
    assert set(tables["projected_levels"]["state"]) == {"life", "rock"}
    (tmp_path / "analysis.toml").write_text(settings.replace("runs", "run"))
    with pytest.raises(rs.DataError, match="Did you mean 'runs'"):
        analysis.run(tmp_path, cores=1, progress=False)


def test_a_replicate_of_the_heron_design_finds_its_truth(truth):
    model = points.LotkaVolterra(truth.a, truth.x0, 0, states=["free space", "coral", "algae"])
    row = replicate(model, seed=1, starts=2).iloc[0]
    assert row["chosen"] == "lotka_volterra"
    assert row["aic_margin"] > 10
    assert row["largest_error"] < 0.03
