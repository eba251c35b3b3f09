import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover import trend
from reefstan.errors import DataError
from reefstan.surveys import Surveys


def test_a_default_fit_passes_its_diagnostics(trend_fit):
    assert trend_fit.diagnose(warn=False).problems == ()
    assert trend_fit.idata["posterior"].sizes["draw"] == trend_fit.sampling.draws


def test_the_mean_follows_the_truth_where_the_raw_mean_does_not(trend_fit, rotating):
    truth = rotating.truth.groupby("year")["cover"].mean()
    found = trend_fit.mean_cover().set_index("year")
    raw = rotating.surveys.frame.groupby("year")["cover"].mean()
    assert (found["median"] - truth)[raw.index].abs().mean() < 0.4 * (raw - truth).abs().mean()


def test_a_sudden_loss_stays_sharp_and_in_its_region(trend_fit, rotating):
    truth = rotating.truth.groupby(["region", "year"])["cover"].mean()
    north, south = trend_fit.change(2005, 2006, "region").itertuples()
    assert north.ratio == pytest.approx(truth["North", 2006] / truth["North", 2005], abs=0.06)
    assert north.p_decline > 0.99
    assert south.ratio_lower < truth["South", 2006] / truth["South", 2005] < south.ratio_upper


def test_a_year_without_surveys_is_marked_and_less_sure(trend_fit):
    table = trend_fit.mean_cover().set_index("year")
    assert table.index[~table["surveyed"]].tolist() == [2003]
    width = table["upper"] - table["lower"]
    assert width[2003] > max(width[2002], width[2004])


def test_loo_is_reliable_and_its_intervals_are_calibrated(trend_fit):
    assert len(trend_fit.loo().unreliable) <= 2
    assert 0.84 < rs.cover.loo_pit(trend_fit).summary()["coverage_90"].item() < 0.96
    assert 0.05 < trend_fit.p_values().overall["mean"] < 0.95


def test_forecasts_widen_and_do_not_depend_on_the_years_asked_for(trend_fit):
    near, far = trend_fit.forecast(2009), trend_fit.forecast([2009, 2030])
    first = (far.cells["year"] == 2009).to_numpy()
    np.testing.assert_allclose(far.draws[:, first], near.draws, atol=1e-6)
    assert far.draws[:, ~first].std(axis=0).mean() > 1.5 * near.draws.std(axis=0).mean()
    assert 2003 in trend_fit.impute().cells["year"].to_numpy()


def test_a_saved_fit_gives_the_same_means(trend_fit, tmp_path):
    loaded = rs.load(trend_fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(loaded.mean_cover("region"), trend_fit.mean_cover("region"))


def test_sites_seen_once_at_low_cover_give_an_unbiased_mean():
    rng = np.random.default_rng(1)
    cover = rng.binomial(100, rng.beta(0.8, 19.2, 900)) / 100
    site = np.arange(900)
    table = pd.DataFrame({"reef": site % 5, "site": site, "year": 2001 + site % 3, "cover": cover})
    options = {"chains": 1, "draws": 150, "progress": False, "warn": False}
    fit = rs.fit(Surveys(table, simulated=True), model="trend", **options)
    assert (cover == 0).mean() > 0.15
    assert fit.mean_cover()["median"].mean() == pytest.approx(cover.mean(), rel=0.04)


@pytest.mark.parametrize("years", [[2001], [2001, 2002, 2005]])
def test_one_bare_site_is_enough(years, brief_fit):
    table = pd.DataFrame({"reef": "a", "site": 1, "year": years, "cover": 0.0})
    fit = brief_fit(Surveys(table), model="trend")
    assert fit.mean_cover()["median"].max() < 0.02
    assert np.isfinite(fit.forecast(2006).draws).all()


def test_prior_prediction_follows_the_priors(rotating):
    narrow = {"start": (1.0, 0.01), "log_step_sd": (-9, 0.1), "log_reef_sd": (0.0, 0.01)}
    drawn = trend.prior_predictive(rotating.surveys, priors=narrow, draws=300)
    assert float(drawn["prior"]["reef_sd"].median()) == pytest.approx(1, abs=0.01)
    # A level of 1 is 3.3% cover.
    assert float(drawn["prior_predictive"]["cover"].median()) == pytest.approx(0.033, abs=0.005)


def test_a_misspelt_prior_is_refused(rotating):
    with pytest.raises(DataError, match="Did you mean 'log_step_sd'"):
        rs.fit(rotating.surveys, model="trend", priors={"log_steps_sd": (0, 1)})
