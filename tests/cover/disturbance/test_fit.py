import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan._util.inference_data import groups
from reefstan.cover.disturbance import plot_disturbances


def test_simulated_parameters_are_recovered(fit, truth):
    table = fit.summary().set_index("parameter").loc[list(truth)]
    distance = (table["mean"] - pd.Series(truth)) / table["sd"]
    assert distance.abs().max() < 3
    assert table.loc["covariate_effect[heat]", "lower"] > 0
    assert table.loc["survey_noise", "sd"] < 0.02
    assert fit.diagnose(warn=False).divergences == 0


def test_forecasts_beat_persistence(fit, world):
    scores = fit.forecast([2012, 2013, 2014]).score(rs.Surveys(world))
    assert scores.loc["model", "crps"] < scores.loc["persistence", "crps"]
    # 24 reefs are too few to judge coverage; test_dynamics.py does that on 500.
    assert scores.loc["model", "mae"] < scores.loc["persistence", "mae"]


def test_missing_surveys_are_filled_in_honestly(fit, world):
    scores = fit.impute().score(rs.Surveys(world))
    assert scores.loc["model", "mae"] < scores.loc["persistence", "mae"]
    assert 0.8 < scores.loc["model", "coverage_90"] < 0.98


def test_draws_stay_within_bounds_and_start_at_each_sites_first_survey(fit):
    draws = fit.survey_draws(np.array([2003, 2004, 2060]))
    assert np.isnan(draws).any(axis=0).nonzero() == ([0], [2])
    assert np.nanmin(draws) >= 0 and np.nanmax(draws) <= 1


def test_a_years_forecast_does_not_depend_on_the_others_asked_for(fit):
    together = fit.survey_draws(np.array([2007, 2011, 2013]))
    for at, year in enumerate([2007, 2011, 2013]):
        np.testing.assert_array_equal(fit.survey_draws(np.array([year]))[:, 0], together[:, at])


def test_past_disturbances_are_found(fit, world):
    table = fit.disturbances().merge(world[world["site"] == "0"], on=["reef", "year"])
    assert table.loc[table["hit"], "probability"].mean() > 0.55
    assert table.loc[~table["hit"], "probability"].mean() < 0.15
    assert (table["severe"] <= table["probability"] + 1e-12).all()
    assert (table["probability"] <= table["between_surveys"] + 1e-12).all()
    assert table["simulated"].all()


def test_probability_below_counts_the_trajectories(fit):
    cover = fit.cover_draws(np.arange(2012, 2018))
    for level, units in {"site": cover, "reef": cover.reshape(250, 6, 24, 3).mean(axis=3)}.items():
        table = fit.probability_below(0.2, [2013, 2017], level=level).query("year == 2017")
        np.testing.assert_allclose(table["by_year"], (units < 0.2).any(axis=1).mean(axis=0))
        np.testing.assert_allclose(table["in_year"], (units[:, -1] < 0.2).mean(axis=0))


def test_recovery_time_is_the_first_passage(fit):
    reached = fit.cover_draws(np.arange(2011, 2022)) >= 0.4
    waited = np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf)
    table = fit.recovery_time(0.4, level="site", within=10)
    np.testing.assert_allclose(table["probability"], reached.any(axis=1).mean(axis=0), atol=0.08)
    late = np.isfinite(table["median"]) & (table["median"] > 1)
    assert late.any()
    assert np.median(np.abs(table["median"] - np.median(waited, axis=0))[late]) == 0


def test_risks_and_recovery_times_show_stale_surveys(fit):
    assert set(fit.recovery_time(0.3, within=1)["last_surveyed"]) == {2010, 2011}
    with pytest.warns(rs.ReefstanWarning, match="12 of 24 reefs.*last surveyed in 2010"):
        assert set(fit.probability_below(0.1, 2016)["last_surveyed"]) == {2010, 2011}


def test_a_first_survey_ties_with_its_replicates(fit):
    first = ~fit.surveys.frame.duplicated(["reef", "site"]).to_numpy()
    replicated = fit.idata["posterior_predictive"]["cover"].to_numpy()[0]
    cover = fit.surveys.frame["cover"].to_numpy()
    assert (replicated[:, first] == cover[first].astype(np.float32)).all()
    peaks = fit.surveys.frame.groupby("reef")["cover"].idxmax()
    found = fit.p_values().by_reef.set_index("reef")["max"]
    assert first[peaks].any()
    for reef, row in peaks[first[peaks]].items():
        higher = replicated[:, fit.surveys.frame["reef"] == reef].max(axis=1) > cover[row] + 1e-6
        assert found[reef] == pytest.approx(0.5 + higher.mean() / 2)


def test_recovery_from_a_given_cover(fit):
    assert (fit.recovery_time(0.2, start=0.2)["upper"] == 0).all()
    slow, quick = (fit.recovery_time(0.25, start=start)["median"] for start in (0.01, 0.2))
    assert (slow > quick).all()
    assert np.isinf(fit.recovery_time(0.99, start=0.01, within=2)["lower"]).all()


def test_scenarios_act_in_their_own_years(fit):
    def mean_cover(scenario):
        return fit.survey_draws(np.array([2012, 2013]), scenario=scenario).mean(axis=(0, 2))

    cool, usual, hot = (mean_cover(s) for s in ({"heat": 1}, None, {"Heat": 8}))
    assert (cool > usual).all() and (usual > hot).all()
    later = mean_cover({"heat": {2013: 8}})
    assert later[0] == usual[0] and hot[1] < later[1] < usual[1]
    with pytest.warns(rs.ReefstanWarning, match="extrapolated"):
        assert np.isfinite(fit.forecast(2013, scenario={"heat": 100}).draws).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.probability_below(10, 2015), "0.1 for 10%"),
        (lambda fit: fit.probability_below(0.1, 2005), "years 2012 to"),
        (lambda fit: fit.probability_below(0.1, 2015, level="sector"), "'reef', 'site'"),
        (lambda fit: fit.recovery_time(0.3, start=-1), "start is a fraction"),
        (lambda fit: fit.recovery_time(0.3, within=0), "within"),
        (lambda fit: fit.forecast(2013, scenario={"haet": 1}), "Did you mean 'heat'"),
        (lambda fit: fit.forecast(2013, scenario={"heat": {2005: 1}}), "after the last survey"),
        (lambda fit: fit.forecast(2013, scenario={"heat": [1, 2]}), "must be a number"),
        (lambda fit: fit.forecast(2013, scenario=8), "looks like"),
    ],
)
def test_bad_questions_are_refused(fit, call, message):
    with pytest.raises(rs.DataError, match=message):
        call(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pooling": "none"}, "no option 'pooling'"),
        ({"priors": "flat"}, "as a mapping"),
        ({"priors": {"growth": (0, 1)}}, "Did you mean 'log_growth'"),
        ({"priors": {"log_rate": (0, 0)}}, "positive scale"),
        ({"regions": "sector"}, "no column 'sector'"),
        ({"regions": "site"}, "more than one region"),
        ({"regions": {"R000": "north"}}, "no region for R001"),
    ],
)
def test_bad_options_are_refused(fit, options, message):
    with pytest.raises(rs.DataError, match=message):
        rs.fit(fit.surveys, model="disturbance", **options)


def test_one_year_is_not_enough(fit):
    with pytest.raises(rs.DataError, match="more than one year"):
        rs.fit(fit.surveys.select(years=2000), model="disturbance")


def test_zeros_ones_and_regions_fit_on_each_engine(engine):
    cover = [0, 0, 0.01, 0, 0.9, 1, 1, 0.6]
    frame = {
        "reef": [*"AAAABBBB"],
        "site": "1",
        "year": [2000, 2001, 2003, 2004] * 2,
        "cover": cover,
    }
    surveys = rs.Surveys(pd.DataFrame(frame | {"zone": [*"nnnnssss"]}))
    options = {"chains": 1, "warmup": 100, "draws": 100, "progress": False, "warn": False}
    small = rs.fit(surveys, model="disturbance", regions="zone", engine=engine, **options)
    assert list(small.idata["posterior"]["region"]) == ["n", "s"]
    assert np.isfinite(small.idata["log_likelihood"]["cover"]).all()
    bare, rich = small.forecast(2005).draws.T
    assert (bare == 0).any() and np.median(bare) < 0.05 < np.median(rich)


def test_loo_warns_and_skips_first_surveys(fit):
    with pytest.warns(rs.ReefstanWarning, match="unreliable.*backtest"):
        loo = fit.loo()
    assert len(loo.pointwise) == len(fit.surveys) - 72
    assert loo.pointwise["year"].min() == 2001


def test_replicated_records_resemble_the_simulated_one(fit):
    assert fit.p_values().overall[["mean", "sd", "median"]].between(0.01, 0.99).all()


def test_a_saved_or_pickled_fit_gives_the_same_answers(fit, tmp_path):
    for copy in (rs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert set(groups(copy.idata)) == set(groups(fit.idata))
        for ask in (
            lambda f: f.forecast([2005, 2013], scenario={"heat": 6}).summary(),
            lambda f: f.disturbances(),
        ):
            pd.testing.assert_frame_equal(ask(copy), ask(fit))


def test_a_file_of_format_version_1_still_opens():
    old = rs.load(Path(__file__).with_name("simulated_fit_v1.nc"))
    assert old.simulated and old.description == "disturbance model (with heat)"
    assert old.disturbances()["probability"].sum() == pytest.approx(2.479017, abs=1e-5)
    assert len(old.forecast(2010, scenario={"heat": 4}).summary()) == 6


def test_the_plot_shows_the_table(fit):
    figure = plot_disturbances(fit)
    shown = figure.axes[0].images[0].get_array()
    assert shown.sum() == pytest.approx(fit.disturbances()["probability"].sum())
    assert "imulated" in figure.get_suptitle()


def test_a_table_sets_a_scenario_reef_by_reef(fit):
    table = pd.DataFrame({"reef": fit.surveys.reefs, "year": 2012, "heat": [8, 1] * 12})
    cool, hot = (fit.forecast(2012, scenario={"heat": value}).draws for value in (1, 8))
    mixed = fit.forecast(2012, scenario=table).draws
    is_hot = np.repeat(table["heat"] == 8, 3)
    for sites, like in ((is_hot, hot), (~is_hot, cool)):
        apart = abs(cool - hot)[:, sites].mean()
        assert abs((mixed - like)[:, sites].mean()) < 0.2 * apart


def test_a_file_of_format_version_1_forecasts_without_the_later_terms():
    p = rs.load(Path(__file__).with_name("simulated_fit_v1.nc"))._draws(1)
    assert not (p.momentum.any() or p.drift.any() or p.drift_sd.any())
    assert (p.survey_sd(np.array([0.5, 5.0])) == p.survey_noise).all()


def test_no_chain_settles_where_the_tempos_are_reversed(real_data):
    surveys = rs.read_surveys(real_data / "aims" / "ltmp_hc_sc_a_by_site.csv")
    brief = {"chains": 16, "warmup": 25, "draws": 4, "max_depth": 5, "progress": False}
    fit = rs.fit(surveys.select(years=(None, 2007)), model="disturbance", warn=False, **brief)
    assert (fit.idata["posterior"]["tempo_on_noise"] > 0).all()
