import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan.cover.backtesting import backtest
from reefstan.cover.backtesting.baselines import historical_mean
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.backtesting.skill import skill_of


def test_an_origins_forecast_is_that_of_a_plain_fit(result, surveys, quick):
    fit = rs.fit(surveys.select(years=(None, 2004)), model="disturbance", **quick)
    plain, kept = fit.forecast([2005, 2006, 2007]), result.forecast("disturbance", 2004)
    pd.testing.assert_frame_equal(kept.summary(), plain.summary(), atol=1e-6)
    scores = result.scores(by="origin").set_index(["origin", "forecast"]).loc[2004]
    expected = plain.score(surveys)
    found = scores.loc[["disturbance", *expected.index[1:]], expected.columns]
    np.testing.assert_allclose(found.to_numpy(float), expected.to_numpy(float), atol=1e-6)


def test_changing_what_follows_an_origin_cannot_change_its_forecast(surveys, quick):
    def forecasts(after):
        """With everything after the year `after` rewritten, and a new reef added."""
        frame = surveys.frame
        heat = frame.groupby(["reef", "year"], as_index=False).agg(heat=("cover", "max"))
        heat.loc[heat["year"] > after, "heat"] = 99
        frame.loc[frame["year"] > after, "cover"] = 0.9
        newcomer = frame[(frame["year"] > after) & (frame["reef"] == "E")].assign(reef="0 new")
        changed = rs.Surveys(pd.concat([frame, newcomer]))
        weights = np.where(changed.frame["year"] > after, 0.1, 1)
        models = {
            "disturbance": {"covariates": heat},
            "bleaching": {"pooling": "complete", "weights": weights},
        }
        found = backtest(changed, model=models, origins=2004, cores=1, **quick)
        baselines = found.errors().query("forecast in @found.baselines")
        points = (baselines["error"] + baselines["cover"]).round(12)
        return [*(found.forecast(model, 2004).draws for model in models), points]

    untouched = forecasts(after=2009)
    assert all(map(np.array_equal, forecasts(after=2004), untouched))
    with pytest.warns(rs.ReefstanWarning, match="no values for 0 new"):
        assert not any(map(np.array_equal, forecasts(after=2003), untouched))


def test_targets_need_an_earlier_survey_within_the_lead(surveys):
    def targets(max_lead):
        found = backtest(surveys, model=[], origins=2004, max_lead=max_lead, progress=False)
        return found.errors().query("forecast == 'persistence'")

    assert len(targets(None)) == 7 * 3 + 2
    stale = targets(None).query("reef == 'D'")
    assert stale[["year", "lead", "years_ahead"]].to_numpy().tolist() == [[2007, 4, 3]] * 2
    assert len(targets(3)) == 7 * 3


def test_scores_follow_their_formulas_and_weigh_origins_equally(result, surveys):
    per_origin = []
    for origin in result.origins:
        forecast = result.forecast("pooled", origin)
        seen = forecast.cells.reset_index().merge(surveys.frame)
        x, y = forecast.draws[:, seen["index"]], seen["cover"].to_numpy()
        crps = np.abs(x - y).mean() - np.abs(x[:, None] - x).mean() / 2
        error = np.median(x, axis=0) - y
        per_origin.append([np.abs(error).mean(), np.mean(error**2), crps])
    mae, mse, crps = np.mean(per_origin, axis=0)
    row = result.scores().set_index("forecast").loc["pooled"]
    assert [row["mae"], row["rmse"], row["crps"]] == pytest.approx([mae, mse**0.5, crps])
    later = result.select(origins=[2006]).scores().set_index("forecast")
    assert later.loc["pooled", "crps"] == pytest.approx(per_origin[1][2])


@pytest.mark.parametrize("by", [None, "lead", "reef"])
@pytest.mark.parametrize("score", ["crps", "mae"])
def test_skill_is_the_ratio_of_the_scores(result, by, score):
    scores = result.scores(by=by)
    for row in result.skill(by=by, score=score).to_dict("records"):
        group = (scores[scores[by] == row[by]] if by else scores).set_index("forecast")[score]
        assert row["skill"] == pytest.approx(1 - group[row["forecast"]] / group[row["baseline"]])
        assert np.isnan(row["lower"]) == (row["reefs"] < 5)


def test_the_interval_of_skill_counts_reefs_and_not_sites():
    loss = np.random.default_rng(1).normal(0.8, 0.2, 100)
    half_width = 1.645 * loss.std() / np.sqrt(100)
    for sites in (1, 25):
        targets = pd.DataFrame({"reef": np.repeat(np.arange(100), sites), "origin": 2000})
        found = skill_of(targets, np.repeat(loss, sites), np.ones(100 * sites), [0.05, 0.95])
        expected = 1 - loss.mean() + np.array([-half_width, half_width])
        assert [found["lower"], found["upper"]] == pytest.approx(expected, abs=0.003)


def test_the_interval_over_origins_is_students():
    loss = np.array([0.7, 0.9, 0.8, 1.1, 0.75])
    targets = pd.DataFrame({"reef": "A", "origin": range(5)})
    found = skill_of(targets, 2 * loss, np.full(5, 2), [0.05, 0.95])
    expected = stats.ttest_1samp(1 - loss, 0).confidence_interval(0.9)
    assert [found["origin_lower"], found["origin_upper"]] == pytest.approx(list(expected))
    assert np.isnan(skill_of(targets[:4], loss[:4], np.ones(4), [0.05, 0.95])["origin_lower"])


def test_skill_against_another_model(result):
    crps = result.scores().set_index("forecast")["crps"]
    (row,) = result.skill(against="pooled").itertuples()
    assert row.skill == pytest.approx(1 - crps["disturbance"] / crps["pooled"])
    assert row.lower < row.skill < row.upper


def test_a_baseline_is_shown_only_if_every_origin_allows_it(surveys):
    found = backtest(surveys, model=[], origins=[2001, 2006], progress=False)
    assert found.baselines == ["persistence", "historical mean", "line"]
    assert found.select(origins=[2006]).baselines[-1] == "regression"


def test_the_historical_mean_and_its_past_errors():
    history = pd.DataFrame({"reef": "A", "site": "1", "year": [1, 2, 3], "cover": [0.2, 0.4, 0.0]})
    point, draws = historical_mean(history, history[:1])
    assert point == pytest.approx([0.2])
    # Its errors so far were +0.2 and -0.3, and cover stops at zero.
    assert [draws.min(), np.median(draws), draws.max()] == pytest.approx([0, 0.15, 0.4], abs=1e-3)


def test_default_origins_leave_five_years_to_fit(surveys):
    assert backtest(surveys, model=[], horizon=2, progress=False).origins == [2005, 2007]
    assert backtest(surveys, model=[], horizon=1, progress=False).origins == [*range(2004, 2009)]


def test_a_folder_keeps_fits_for_later_runs_and_longer_records(surveys, quick, result, tmp_path):
    def run(last_year, origins):
        shorter = surveys.select(years=(None, last_year))
        return backtest(shorter, origins=origins, folder=tmp_path, cores=1, **quick)

    run(2007, [2004])
    (first,) = tmp_path.glob("*.npz")
    written = first.stat().st_mtime_ns
    again = run(2009, [2004, 2006])
    assert first.stat().st_mtime_ns == written and len(list(tmp_path.glob("*.npz"))) == 2
    pd.testing.assert_frame_equal(
        again.scores(), result.scores().query("forecast != 'pooled'").reset_index(drop=True)
    )


def test_short_chains_are_pointed_out(surveys, quick):
    with pytest.warns(rs.DiagnosticWarning, match="1 of 1 fits of “disturbance”"):
        backtest(surveys, origins=2004, cores=1, **quick | {"warn": True})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": 2009}, "forecast from 2009"),
        ({"origins": 2000}, "surveyed twice"),
        ({"origins": 1990}, "run from 2000 to 2009"),
        ({"origins": "2004"}, "whole years"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 8}, "too short"),
        ({"max_lead": 1.5}, "max_lead"),
        ({"model": "disturbence"}, "Did you mean 'disturbance'"),
        ({"model": {"mine": {}}}, "'model' option of 'mine'"),
        ({"model": {"persistence": {"model": "bleaching"}}}, "baseline"),
        ({"model": "bleaching", "weights": [1, 2]}, "one number for each"),
        ({"models": ["bleaching"]}, "Did you mean 'model'"),
        ({"sede": 1}, "Did you mean 'seed'"),
    ],
)
def test_bad_arguments_are_refused(surveys, options, message):
    with pytest.raises(rs.DataError, match=message):
        backtest(surveys, progress=False, cores=1, **options)


def test_the_aims_design_and_its_persistence_scores(real_data):
    aims = rs.read_surveys(real_data / "aims/ltmp_hc_sc_a_by_site.csv")
    plan = make_plan(aims, [], [2004, 2007, 2010, 2013, 2016, 2018], 3, 4, {})
    assert sum(map(len, plan.targets.values())) == 2547
    errors = [(t["cover"] - t["last_cover"]).abs().mean() for t in plan.targets.values()]
    assert np.mean(errors) == pytest.approx(0.090, abs=5e-4)
