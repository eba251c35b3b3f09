import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import reefstan as rs
from reefstan.cover.backtesting.plan import make_plan
from reefstan.cover.ensemble.members import members_for, mix
from reefstan.cover.ensemble.options import EnsembleOptions
from reefstan.cover.status.fitting import fit_arguments

SURVEYS = rs.simulate(reefs=3, sites=2, years=(2001, 2008)).surveys
HEAT = pd.DataFrame({"year": range(2001, 2009), "dhw": [1, 5, 2, 0, 7, 3, 4, 6]})
QUICK = {"chains": 1, "warmup": 15, "draws": 30, "max_depth": 3, "progress": False, "warn": False}
AHEAD = np.arange(2007, 2009)


@pytest.fixture(scope="module")
def fit():
    return rs.fit(SURVEYS.select(years=(None, 2006)), model="ensemble", covariates=HEAT, **QUICK)


def test_members_count_equally_whatever_their_draws():
    assert mix([np.zeros(10), np.ones(1000)]).mean() == 0.5
    assert mix([np.arange(9), 10 + np.arange(5)], most=6).tolist() == [0, 4, 8, 10, 12, 14]


def test_a_forecast_is_its_members_draws(fit):
    assert list(fit.members) == ["disturbance", "trend", "disturbance by site"]
    own = [member.forecast(AHEAD).draws for member in fit.members.values()]
    np.testing.assert_array_equal(fit.forecast(AHEAD).draws, np.concatenate(own))


def test_risks_and_recovery_count_every_members_paths(fit):
    cover = np.concatenate([m.cover_draws(np.arange(2006, 2009)) for m in fit.members.values()])
    middle = float(np.median(cover))
    risk = fit.probability_below(middle, 2008, level="site")
    np.testing.assert_allclose(risk["by_year"], (cover[:, 1:] < middle).any(axis=1).mean(axis=0))
    recovery = fit.recovery_time(middle, level="site", within=2)
    np.testing.assert_allclose(recovery["probability"], (cover >= middle).any(axis=1).mean(axis=0))


def test_a_start_or_a_scenario_says_which_members_follow_it(fit):
    with pytest.warns(rs.ReefstanWarning, match="leaves out trend"):
        assert (fit.recovery_time(0.2, start=0.2, within=1)["upper"] == 0).all()
    with pytest.warns(rs.ReefstanWarning, match="leaves out trend"):
        assert len(fit.forecast(2007, scenario={"dhw": 5}).draws) == 60


def test_its_diagnosis_is_its_members_worst(fit):
    own = [member.diagnose(warn=False) for member in fit.members.values()]
    found = fit.diagnose(warn=False)
    assert found.rhat == max(each.rhat for each in own) and not found.ok
    assert len(found.problems) == sum(len(each.problems) for each in own)


def test_a_saved_ensemble_forecasts_the_same(fit, tmp_path):
    again = rs.load(fit.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(again.forecast(AHEAD).draws, fit.forecast(AHEAD).draws)


def test_losses_by_site_are_dated_by_site(fit):
    member = fit.members["disturbance by site"]
    assert member.idata["posterior"].sizes["site"] == 6
    assert len(member.disturbances().drop_duplicates(["reef", "site", "year"])) == 6 * 5


def test_a_backtest_mixes_the_same_fits_and_runs_each_once(fit):
    models = {"ensemble": {"covariates": HEAT}, "trend": {}}
    assert len(make_plan(SURVEYS, models, 2006, 2, None, {}).jobs()) == 3
    found = rs.backtest(
        SURVEYS, model=models, origins=2006, horizon=2, hindsight=True, cores=1, **QUICK
    )
    assert found.models == ["ensemble", "trend", "ensemble, with hindsight"]
    np.testing.assert_allclose(
        found.forecast("ensemble", 2006).draws, fit.forecast(AHEAD).draws, atol=1e-6
    )
    told = fit.members["disturbance"].forecast(AHEAD, scenario={"dhw": {2007: 4, 2008: 6}})
    np.testing.assert_allclose(
        found.forecast(found.models[2], 2006).draws[:30], told.draws, atol=1e-6
    )
    assert found.diagnostics()["draws"].tolist() == [90, 30, 90]


def test_a_status_report_has_the_trends_past_and_the_ensembles_outlook(fit, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    report = rs.status_report(fit)
    now = fit.members["trend"].mean_cover(years=2006)["median"].item()
    assert report.tables["status"]["cover_percent"].item() == pytest.approx(100 * now)
    expected = fit.change(2006, 2009)["p_decline"].item()
    assert report.tables["outlook"]["p_decline"].iloc[-1] == pytest.approx(expected)
    assert "by the ensemble" in report.render()


def test_a_status_report_fits_the_ensemble_where_it_has_enough_to_go_on():
    regions = dict.fromkeys(SURVEYS.reefs, "all")
    assert fit_arguments(SURVEYS, regions, None)["model"] == "ensemble"
    assert fit_arguments(SURVEYS.select(years=(2001, 2004)), regions, None)["model"] == "trend"


def test_reefs_of_one_site_need_no_member_by_site():
    single = rs.simulate(reefs=3, sites=1, years=(2001, 2003)).surveys
    assert list(members_for(single, EnsembleOptions(), {})) == ["disturbance", "trend"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": "trend"}, "two or more"),
        ({"members": ["trend", "trend"]}, "two or more"),
        ({"members": ["trend", "ensemble"]}, "must be one of"),
        ({"members": {"trend": {}, "bleaching": {"polling": "none"}}}, "Did you mean 'pooling'"),
        ({"members": ["trend", "bleaching"], "covariates": HEAT}, "No member"),
    ],
)
def test_bad_members_are_refused(options, message):
    with pytest.raises(rs.DataError, match=message):
        rs.fit(SURVEYS, model="ensemble", **options)
