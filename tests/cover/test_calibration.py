import numpy as np
import pandas as pd
import pytest

import reefstan as rs
from reefstan.cover.bleaching.calibration import (
    Calibration,
    calibrate,
    calibration_calls,
    prior_replicates,
    replicate_ranks,
)
from reefstan.cover.uniformity import ecdf_band, fractional_ranks
from reefstan.results.jobs import Job


@pytest.fixture(scope="module")
def design():
    return rs.cover.simulate(reefs=1, sites=2, years=(2001, 2003)).surveys


def normal_model_calibration(bias=0.0, spread=1.0):
    """One normal observation of a standard normal mean, whose posterior is known."""
    rng = np.random.default_rng(1)
    truth = rng.normal(size=400)
    draws = rng.normal(rng.normal(truth) / 2 + bias, spread * np.sqrt(0.5), (19, 400))
    fit = {"quantity": ["mean"], "divergences": 0, "r_hat": 1.0}
    ranks = fractional_ranks(truth, draws, rng)
    return Calibration.from_replicates([pd.DataFrame(fit | {"rank": rank}) for rank in ranks])


def test_an_exact_posterior_passes():
    result = normal_model_calibration()
    assert result.summary()["uniform"].all()
    assert result.summary()["coverage_90"][0] == pytest.approx(0.9, abs=0.04)
    assert "400 simulated data sets, none of" in result.statement


@pytest.mark.parametrize("fault", [{"bias": 0.3}, {"spread": 0.5}, {"spread": 2}])
def test_a_wrong_posterior_fails(fault):
    assert "not uniform for mean" in normal_model_calibration(**fault).statement


def test_ties_are_spread_evenly_and_the_band_holds_uniform_values():
    rng = np.random.default_rng(2)
    ranks = np.sort(fractional_ranks(np.zeros((2000, 50)), np.zeros((9, 2000, 50)), rng))
    steps = np.arange(1, 51) / 50
    distance = np.maximum(steps - ranks, ranks - steps + 1 / 50).max(axis=1)
    assert np.mean(distance < ecdf_band(50)) == pytest.approx(0.95, abs=0.015)


def test_a_fit_with_the_wrong_prior_puts_the_truth_in_the_tail(design):
    (surveys, truth), *more = prior_replicates(design, 3, priors="student_t", seed=1)
    assert surveys.simulated
    assert len({truth["observation_sd"], *(other["observation_sd"] for _, other in more)}) == 3
    wrong = {"reef_sd": rs.cover.Prior.flat(0, 1e-4), "observation_sd": rs.cover.Prior.flat(1, 2)}
    options = {"pooling": "partial_noncentered", "chains": 1, "warmup": 60, "draws": 100}
    rank = replicate_ranks(surveys, truth, priors=wrong, **options).set_index("quantity")["rank"]
    assert rank["reef_sd[growth]"] > 0.99
    assert rank["log_likelihood"] > 0.99
    assert rank["observation_sd"] < 0.01


def test_asking_for_more_replicates_keeps_the_earlier_ones(design):
    options = {"pooling": "partial", "priors": "student_t", "seed": 1}
    few, more = (
        [Job(call).key() for call in calibration_calls(design, count, **options).values()]
        for count in (2, 3)
    )
    assert more[:2] == few
    assert len(set(more)) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pooling": "none"}, "pooling must be one of"),
        ({"replicates": 1}, "many replicates"),
        ({"forgetting": 0.9}, "sampler option"),
        ({"replicates": 2, "priors": {"observation_sd": rs.cover.Prior.flat(50, 60)}}, "Only 0"),
    ],
)
def test_impossible_calibrations_are_refused(design, options, message):
    with pytest.raises(rs.DataError, match=message):
        calibrate(design, progress=False, **options)
