import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan.cover import scores
from reefstan.cover.bleaching import ode
from reefstan.cover.p_values import PValues


def surveys_of(rows):
    return rs.Surveys(pd.DataFrame(rows, columns=["reef", "site", "year", "cover"]))


def test_crps_is_the_double_sum_and_the_normal_closed_form():
    draws = np.random.default_rng(0).normal(size=(40, 3))
    seen = np.array([0.0, 1.0, -2.5])
    direct = np.abs(draws - seen).mean(0) - np.abs(draws[:, None] - draws).mean((0, 1)) / 2
    assert scores.crps(draws, seen) == pytest.approx(direct)
    normal = stats.norm.ppf((np.arange(5000)[:, None] + 0.5) / 5000) + np.zeros(3)
    closed = seen * (2 * stats.norm.cdf(seen) - 1) + 2 * stats.norm.pdf(seen) - np.pi**-0.5
    assert scores.crps(normal, seen) == pytest.approx(closed, abs=1e-4)


def test_scores_by_hand():
    # Both sites rose by 0.1 in every past year, so persistence's spread is that one value.
    history = [
        ("A", "1", 2000, 0.2),
        ("A", "1", 2001, 0.3),
        ("A", "2", 2000, 0.5),
        ("A", "2", 2001, 0.6),
    ]
    later = [("A", "1", 2002, 0.42), ("A", "2", 2002, 0.2), ("B", "1", 2002, 0.9)]
    cells = pd.DataFrame({"reef": "A", "site": ["1", "2"], "year": 2002})
    draws = np.linspace([0.3, 0.3], [0.5, 0.5], 2001)
    table = rs.Forecast(cells, draws, surveys_of(history)).score(surveys_of(history + later))
    uniform_crps = np.array([(0.12**2 + 0.08**2) / 0.4, 0.2]) - 0.2 / 6
    expected = [2, 0.11, np.sqrt((0.02**2 + 0.2**2) / 2), uniform_crps.mean(), 0.5, 0.5]
    assert table.loc["model"].tolist() == pytest.approx(expected, abs=1e-4)
    expected = [2, 0.26, np.sqrt((0.12**2 + 0.4**2) / 2), (0.02 + 0.5) / 2, 0, 0]
    assert table.loc["persistence"].tolist() == pytest.approx(expected)


def test_persistence_on_the_thesis_test(real_data):
    file = real_data / "aims" / "ltmp_hc_sc_a_by_site.csv"
    surveys = rs.read_surveys(file, year_basis="calendar")
    train = surveys.select(years=(1995, 2004))
    reefs = rs.choose_reefs(train, 15, sites=3)
    targets = surveys.select(reefs=reefs, years=(2005, 2007)).frame
    last = scores.last_seen(train.frame, targets)["last_cover"]
    assert (last - targets["cover"]).abs().mean() == pytest.approx(0.058, abs=5e-4)


def test_a_forecast_continues_each_sites_own_trajectory(brief_fit):
    rows = [
        ("A", "1", 2000, 0.2),
        ("A", "1", 2003, 0.4),
        ("A", "2", 2002, 0.1),
        ("A", "2", 2003, 0.2),
    ]
    fit = brief_fit(surveys_of(rows))
    exact = ode.adaptive_trajectories(fit.rate_draws(), fit.initial_cover_draws(), 10)
    cover = fit.cover_draws(np.array([2001, 2010]))
    assert cover[:, 1] == pytest.approx(np.c_[exact[:, 0, 10], exact[:, 1, 8]], abs=1e-4)
    assert np.isnan(cover[:, 0, 1]).all()
    assert fit.forecast([2001]).cells.to_numpy().tolist() == [["A", "1", 2001]]
    assert fit.impute().cells.to_numpy().tolist() == [["A", "1", 2001], ["A", "1", 2002]]


def test_forecasts_include_observation_error_and_cover_the_truth(pooled_fits, bleaching_truth):
    fit = pooled_fits["partial"]
    years = np.array([2009, 2010])
    error = fit.survey_draws(years) - fit.cover_draws(years)
    assert np.std(error / fit.observation_sd_draws()[:, None]) == pytest.approx(1, abs=0.05)
    score = fit.forecast(years).score(bleaching_truth.surveys)
    assert score.loc["model", "coverage_90"] > 0.7
    assert score.loc["model", "mae"] < 0.05
    by_year = fit.forecast(years).score(bleaching_truth.surveys, by="year")
    assert by_year.xs("model", level="forecast")["n"].sum() == score.loc["model", "n"]


def test_summary_and_quantiles(pooled_fits):
    forecast = pooled_fits["partial"].forecast([2010, 2009])
    summary, quantiles = forecast.summary(), forecast.quantiles([0.05, 0.5])
    assert list(summary) == ["reef", "site", "year", "median", "lower", "upper", "last_surveyed"]
    assert list(quantiles) == ["reef", "site", "year", 0.05, 0.5]
    assert summary["lower"].to_numpy() == pytest.approx(quantiles[0.05].to_numpy())
    alone = pooled_fits["partial"].forecast(2010).summary()
    assert alone["median"].tolist() == summary["median"][summary["year"] == 2010].tolist()


def test_a_new_reef_is_less_certain_than_a_new_site(pooled_fits):
    fit, years = pooled_fits["partial"], range(2001, 2015)
    site = fit.predict_new(years, reef="Simulated reef 1", initial_cover=0.3)
    reef = fit.predict_new(years, initial_cover=0.3)
    assert site.draws[:, 0].mean() == pytest.approx(0.3, abs=0.01)
    assert reef.draws[:, -1].std() > 1.2 * site.draws[:, -1].std()
    with pytest.raises(rs.DataError, match="says nothing about new sites"):
        pooled_fits["none"].predict_new(years)


def test_misuse_is_explained(pooled_fits, bleaching_train):
    fit = pooled_fits["complete"]
    with pytest.raises(rs.DataError, match="calendar years rather than years ahead"):
        fit.forecast([1, 2, 3])
    with pytest.raises(rs.DataError, match="whole years"):
        fit.forecast([2009.5])
    with pytest.raises(rs.DataError, match="from 0 to 1"):
        fit.forecast([2009]).quantiles([5, 95])
    with pytest.raises(rs.DataError, match="no survey to score"):
        fit.forecast([2009]).score(bleaching_train)
    with pytest.warns(rs.ReefstanWarning, match="flatters"):
        fit.forecast([2008]).score(bleaching_train)


def test_p_values_by_hand():
    seen = np.array([0.1, 0.2, 0.3, 0.6, 0.7])
    # Three replicates lie higher with less spread, and one lies lower with more.
    replicated = np.array([*[0.7 + 0.1 * seen] * 3, 2 * seen - 1])
    found = PValues.from_draws(seen, replicated, ["A", "A", "A", "B", "B"])
    assert found.overall.to_dict() == dict.fromkeys(found.overall.index, 0.75) | {"sd": 0.25}
    assert found.by_reef["sd"].tolist() == [0.25, 0.25]
    assert found.summary().loc["overall"].tolist() == pytest.approx([0.25, 0, 4.75 / 7])


def test_p_values_expose_complete_pooling(pooled_fits):
    extreme = {
        name: fit.p_values().summary().loc["by_reef", "extreme_percent"]
        for name, fit in pooled_fits.items()
    }
    assert extreme["complete"] > 25 > extreme["partial"]


def test_a_new_site_starts_as_far_from_a_lone_site_as_other_reefs_sites_differ(brief_fit):
    starts = {("A", "1"): 0.2, ("A", "2"): 0.4, ("B", "1"): 0.4, ("B", "2"): 0.6, ("C", "1"): 0.5}
    rows = [(*site, year, cover) for site, cover in starts.items() for year in (2000, 2001)]
    fit = brief_fit(
        surveys_of(rows), draws=300, priors={"observation_sd": rs.Prior.flat(0.01, 0.02)}
    )
    # Two sites on a reef differ by about 0.2, so the new one differs from C's by about that.
    assert fit.predict_new([2000], reef="C").draws.std() == pytest.approx(0.2, abs=0.04)
