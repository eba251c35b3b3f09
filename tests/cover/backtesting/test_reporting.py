import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cli import main
from reefstan.cover.backtesting import Backtest, plot_calibration, plot_fans, reporting
from reefstan.cover.backtesting.plan import make_plan


def backtest_with(surveys, offset, sd):
    """A forecaster that knows the surveys, and is wrong by `offset` give or take `sd`."""
    plan = make_plan(surveys, "disturbance", 2006, 3, None, {})
    cover = surveys.frame.query("year > 2006")["cover"].to_numpy()
    draws = cover + np.random.default_rng(1).normal(offset, sd, (200, len(cover)))
    return Backtest(plan, {"disturbance from 2006": {"forecast": draws}})


@pytest.mark.parametrize(
    ("offset", "sd", "words", "level"),
    [
        (0, 0.001, ["better than persistence", "100%", "wider than"], "good"),
        (0.3, 0.001, ["worse than persistence", "higher", "too narrow"], "warning"),
    ],
)
def test_the_verdict_follows_the_scores(surveys, offset, sd, words, level):
    ((text, found),) = reporting.verdicts(backtest_with(surveys, offset, sd))
    assert found == level and all(word in text for word in words)


def test_few_reefs_get_no_verdict(surveys):
    ((text, _),) = reporting.verdicts(backtest_with(surveys.select(reefs=["D", "E"]), 0, 0.001))
    assert "not tested" in text and "no interval" in text
    assert "cannot be told" not in text and "wider" not in text


def test_unconverged_fits_get_no_verdict(result):
    for text, level in reporting.verdicts(result):
        assert "not tested" in text and "diagnostics" in text and level == "warning"
        assert "better" not in text and "worse" not in text and "narrow" not in text


def test_a_forecast_that_is_not_a_number_is_not_scored(surveys):
    broken = backtest_with(surveys, 0, 0.001)
    broken._outputs["disturbance from 2006"]["forecast"][0, 0] = np.nan
    assert broken.scores().iloc[0, 2:7].isna().all() and broken.skill()["skill"].isna().all()
    ((text, level),) = reporting.verdicts(broken)
    assert "not numbers" in text and level == "warning"


def test_the_verdict_names_the_strongest_baseline(surveys):
    # Noise about one mean, of which the last survey is a poor guide.
    noise = surveys.frame.assign(cover=np.random.default_rng(1).normal(0.3, 0.05, len(surveys)))
    found = backtest_with(rs.Surveys(noise), 0, 0.001)
    strongest = found.scores().set_index("forecast")["crps"][1:].idxmin()
    assert f"better than the strongest baseline, “{strongest}”" in reporting.verdicts(found)[0][0]


def test_plots_show_a_forecast_that_is_too_high(surveys):
    too_high = backtest_with(surveys, 0.3, 0.001)
    inside, below = plot_calibration(too_high).axes
    np.testing.assert_allclose(inside.lines[0].get_ydata(), 0)
    np.testing.assert_allclose(below.lines[0].get_ydata(), 1)
    figure = plot_fans(too_high, reefs=["d"])
    means = surveys.frame.query("reef == 'D' and year > 2006").groupby("year")["cover"].mean()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata()[1:-1], means + 0.3, atol=1e-3)
    assert "simulated" in figure.get_suptitle()


def test_the_command_writes_a_report_in_which_names_stay_text(surveys, tmp_path, capsys):
    file = surveys.to_csv(tmp_path / "surveys.csv")
    sampler = ["--chains", "1", "--warmup", "20", "--draws", "20", "--cores", "1", "--quiet"]
    out = tmp_path / "out"
    assert main(["backtest", str(file), "--origins", "2004", "-o", str(out), *sampler]) == 0
    assert "historical mean" in capsys.readouterr().out
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;A" in page and "<b>A" not in page and page.count("<img") == 3
    by_reef = pd.read_csv(out / "scores_by_reef.csv")
    assert "'=B" in set(by_reef["reef"]) and by_reef["simulated"].all()
    assert main(["backtest", str(file), "--pooling", "none"]) == 2
    assert "Only the bleaching model" in capsys.readouterr().err


SETTINGS = """
experiment = "backtest"
seed = 1
data.file = "surveys.csv"
backtest = { origins = [2003, 2004], chosen_on = [CHOSEN], horizon = 1 }
sampling = { chains = 1, warmup = 20, draws = 20, max_depth = 4 }
models.warm = { model = "disturbance", covariates = "heat.csv" }
"""


def test_an_analysis_folder_reports_held_out_origins_apart(surveys, tmp_path):
    surveys.select(reefs=["E"]).to_csv(tmp_path / "surveys.csv")
    (tmp_path / "heat.csv").write_text("year,dhw\n2001,1\n2002,5\n")
    (tmp_path / "analysis.toml").write_text(SETTINGS.replace("CHOSEN", "2002"))
    with pytest.raises(rs.DataError, match="chosen_on"):
        rs.analysis.run(tmp_path, progress=False)
    (tmp_path / "analysis.toml").write_text(SETTINGS.replace("CHOSEN", "2003"))
    tables = rs.analysis.run(tmp_path, cores=1, progress=False).tables
    held_out = tables["held_out"].query("origins == 'held out'")
    assert list(held_out["forecast"]) == ["warm", "persistence", "historical mean"]
    assert list(held_out["crps"]) == list(
        tables["scores_by_origin"].query("origin == 2004")["crps"]
    )
