"""Leave-one-out under weights, ties and missing values, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan.cover.p_values import PValues, p_values
from reefstan.cover.pit import LooPit, pit_values
from reefstan.cover.refits import with_refits
from reefstan.results import power_scaling
from reefstan.results.loo import Loo, is_clear, psis_loo, rank

Y = np.array([-2.6, -0.7, 0.1, 0.4, 0.9, 1.8, 3.0, -0.2, 0.5, -1.1])


def scores(elpd, k=0.1):
    return Loo(pd.DataFrame({"elpd": elpd, "pareto_k": k}), 1.0, 0.7)


def test_a_weighted_normal_mean_matches_exact_refits():
    weights = np.array([0, 0.05, 0.3, 1, 1, 0.5, 1e-20, 2, 1, 1])
    total, precision = weights @ Y, weights.sum()
    mean = np.random.default_rng(1).normal(total / precision, precision**-0.5, (4, 4000, 1))
    others = precision - weights
    exact = stats.norm((total - weights * Y) / others, np.sqrt(1 + 1 / others))
    log_lik = stats.norm.logpdf(Y, mean)
    found = psis_loo(log_lik, weights=weights)
    assert found.pointwise["elpd"].to_numpy() == pytest.approx(exact.logpdf(Y), abs=0.03)
    assert found.unreliable.empty
    pit = pit_values(stats.norm.cdf(Y, mean), log_lik, weights)
    assert pit == pytest.approx(exact.cdf(Y), abs=0.005)
    assert psis_loo(log_lik).elpd < found.elpd - 1


def test_without_any_weight_the_score_is_the_priors():
    mean = np.random.default_rng(1).normal(0, 1, (2, 8000, 1))
    found = psis_loo(stats.norm.logpdf(Y, mean), weights=np.zeros(len(Y)))
    assert found.elpd == pytest.approx(stats.norm.logpdf(Y, 0, np.sqrt(2)).sum(), abs=0.15)
    assert found.p_loo == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("low_draws", [0, 5, 400])
def test_tied_likelihoods_give_the_harmonic_mean(low_draws):
    likelihood = np.where(np.arange(1000) < low_draws, 0.2, 0.9)
    found = psis_loo(np.log(likelihood).reshape(2, 500, 1))
    assert found.elpd == pytest.approx(np.log(stats.hmean(likelihood)))
    assert found.unreliable.empty


def test_one_draw_with_all_the_weight_is_unreliable_among_ties_too():
    log_lik = np.where(np.arange(1000) == 7, -30.0, 0).reshape(2, 500, 1)
    assert len(psis_loo(log_lik).unreliable) == 1


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_score_that_is_no_number_spoils_the_total_and_ranks_last(bad):
    log_lik = stats.norm.logpdf(Y, np.random.default_rng(1).normal(0, 0.2, (2, 500, 1)))
    sound = psis_loo(log_lik)
    log_lik[0, 3, 0] = bad
    spoilt = psis_loo(log_lik)
    assert np.isnan(spoilt.elpd)
    assert list(spoilt.unreliable.index) == [0]
    assert repr(spoilt).startswith("No ELPD: 1 of 10")
    table = rank({"spoilt": spoilt, "sound": sound})
    assert list(table["model"]) == ["sound", "spoilt"]
    assert table["elpd_diff"].isna().tolist() == [False, True]


def test_an_unknown_k_or_standard_error_settles_nothing():
    assert list(scores([1.0, 1, 1], [0.2, np.nan, 0.9]).unreliable.index) == [1, 2]
    _, behind = rank({"a": scores([0.0]), "b": scores([-50.0])}).itertuples()
    assert not is_clear(behind.elpd_diff, behind.diff_se)


@pytest.mark.parametrize(
    "fault", [{"r_hat": 3}, {"r_hat": np.nan}, {"divergences": 4}, {"elpd": np.nan}]
)
def test_a_failed_refit_leaves_its_survey_unreliable(fault):
    sound = {"row": 0, "elpd": -2.0, "divergences": 0, "r_hat": 1.003}
    with pytest.warns(rs.ReefstanWarning, match="1 of 2 refits"):
        found = with_refits(scores([1.0, 1.0], 0.9), [sound, sound | {"row": 1} | fault])
    assert found.pointwise["elpd"].tolist() == [-2, 1]
    assert list(found.unreliable.index) == [1]


def test_calibration_is_not_claimed_for_missing_values_or_thin_tails():
    even = (np.arange(200) + 0.5) / 200
    statement = LooPit(pd.DataFrame({"pit": np.append(even, np.nan)})).statement
    assert statement.startswith("Calibration was not tested")
    # A fifth of the values lie outside the 90% interval, which the uniformity test misses.
    tails = LooPit(pd.DataFrame({"pit": np.clip(0.5 + 1.13 * (even - 0.5), 0, 1)}))
    assert tails.summary()["p_value"].item() > 0.05
    assert "not well calibrated" in tails.statement


def test_p_values_tie_across_single_precision_and_keep_nan():
    observed = np.array([0.1, 0.37, 0.52])
    replicated = np.tile(observed, (10, 1)).astype(np.float32)
    assert p_values(observed, replicated).tolist() == [0.5] * 7
    replicated[0, 0] = np.nan
    assert PValues.from_draws(observed, replicated, ["a"] * 3).summary().isna().all(axis=None)


def test_sensitivity_that_cannot_be_measured_is_not_called_small():
    x = np.random.default_rng(1).normal(size=(2, 200))
    table = power_scaling.power_scaling({"stuck": 0 * x, "x": x}, -(x**2) / 2000, -(x**2) / 2)
    assert list(table["reading"]) == [power_scaling.NOT_TESTED, power_scaling.INSENSITIVE]
    table = power_scaling.power_scaling({"x": x}, np.where(x > 2, np.nan, x), -(x**2) / 2)
    assert list(table["reading"]) == [power_scaling.NOT_TESTED]
