import numpy as np
import pytest
from scipy import stats

from reefstan._util.inference_data import draws_of, groups
from reefstan.errors import DataError
from reefstan.tempering import Tempering, best_modes, incremental_ladder, sample


@pytest.fixture(scope="module")
def tempered(target):
    return target.run(target.two_modes, [-5, -5], runs=4, warmup=4000, draws=2000)


def test_recovers_the_weights_and_widths_of_two_modes(tempered):
    x = tempered.draws[..., 0]
    assert (x > 0).mean() == pytest.approx(0.75, abs=0.04)
    assert x[x < 0].std() == pytest.approx(0.3, rel=0.08)
    assert x[x > 0].std() == pytest.approx(0.6, rel=0.08)


def test_a_single_chain_stays_in_its_mode(target):
    single = target.run(target.two_modes, [-5, -5], rungs=1, warmup=1000, draws=500)
    assert (single.draws < 0).all()
    assert single.swap_rate.shape == (2, 0)
    assert single.round_trips.tolist() == [0, 0]


def test_only_the_cold_chain_is_kept(target, tempered):
    assert not (np.abs(tempered.draws) < 1.5).any()
    expected = [target.log_likelihood(theta, target.two_modes) for theta in tempered.draws[0, :50]]
    np.testing.assert_allclose(tempered.log_likelihood[0, :50], expected)


def test_arviz_output_has_a_chain_for_each_run(tempered):
    idata = tempered.to_idata(
        {"position": tempered.draws}, dims={"position": ["axis"]}, coords={"axis": ["x", "y"]}
    )
    assert dict(groups(idata)["posterior"].sizes) == {"chain": 4, "draw": 2000, "axis": 2}
    assert np.mean(draws_of(idata, "position")) == pytest.approx(tempered.draws.mean())
    assert not np.array_equal(tempered.draws[0], tempered.draws[1])


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"rungs": 1, "update": "joint"}, {}),
        ({"rungs": 1, "update": "joint", "proposal": "fixed"}, {"scale": 1.5}),
        ({"rungs": 1, "update": "single", "proposal": "fixed"}, {"scale": 1.5, "drift": 0.5}),
        ({"rungs": 3}, {}),
        ({"betas": (1, 0.5, 0.2), "temper": "posterior", "tune_ladder": False}, {}),
    ],
)
def test_matches_the_conjugate_normal_posterior(target, settings, options):
    data = target.mixture([1], [[3]], [[[1]]], prior_sd=1)
    draws = target.run(data, [0], warmup=1000, draws=1500, thin=20, options=options, **settings)
    exact = stats.norm(1.5, np.sqrt(0.5))
    assert stats.kstest(draws.draws.ravel(), exact.cdf).statistic < 0.04


def test_respects_the_support_of_the_prior(target):
    data = target.mixture([1], [[-20]], [[[1]]])
    draws = target.run(data, [-19], rungs=2, warmup=1000, draws=1500, thin=20).draws
    assert stats.kstest(draws.ravel(), stats.halfnorm(-20).cdf).statistic < 0.04


def test_adaptation_learns_a_narrow_ridge_from_a_poor_scale(target):
    covariance = np.array([[4, 0.01998], [0.01998, 1e-4]])
    data = target.mixture([1], [[0, 0]], [covariance])
    run = target.run(data, [0, 0], rungs=1, warmup=5000, draws=1000, thin=20)
    np.testing.assert_allclose(np.cov(run.draws.reshape(-1, 2).T), covariance, rtol=0.15)
    assert np.corrcoef(run.draws[0, 1:, 0], run.draws[0, :-1, 0])[0, 1] < 0.4


def test_joint_moves_shift_one_group_and_keep_the_posterior(target):
    covariance = np.array([[1, 0.5, 0.9], [0.5, 1, 0.5], [0.9, 0.5, 1]])
    data, options = target.mixture([1], [[0, 0, 0]], [covariance]), {"groups": ["a", "b", "a"]}
    run = target.run(data, [0, 0, 0], rungs=1, update="joint", draws=30000, thin=1, options=options)
    assert set(map(tuple, np.diff(run.draws[0], axis=0) != 0)) == {(0, 0, 0), (1, 0, 1), (0, 1, 0)}
    np.testing.assert_allclose(np.cov(run.draws.reshape(-1, 3).T), covariance, atol=0.1)


def test_swap_rate_matches_the_closed_form_for_a_normal(target):
    # In two dimensions the energy is exponential, and the rate is 2 beta / (1 + beta).
    data = target.mixture([1], [[0, 0]], [np.eye(2)])
    run = target.run(data, [0, 0], betas=(1, 0.25), tune_ladder=False, warmup=1000, draws=2000)
    np.testing.assert_allclose(run.swap_rate, 0.4, atol=0.03)
    np.testing.assert_array_equal(run.betas, [[1, 0.25]] * 2)


def test_round_trips_reach_their_limit_when_every_swap_is_accepted(target):
    flat = (np.ones(1), np.zeros((1, 1)), np.zeros((1, 1, 1)), 1.0)
    run = target.run(flat, [0], rungs=4, warmup=100, draws=100)
    np.testing.assert_allclose(run.round_trip_rate, 0.5)
    assert run.ladder().swap_rate.dropna().tolist() == [1.0] * 6


def test_tuning_evens_out_a_lopsided_ladder(target):
    data = target.mixture([1], [[0, 0]], [0.001 * np.eye(2)])
    free = target.run(data, [0, 0], betas=(1, 0.95, 0.9, 0.001), warmup=8000)
    np.testing.assert_allclose(free.swap_rate, 0.35, atol=0.08)
    pinned = target.run(target.two_modes, [5, 5], rungs=5, hottest=0.001, warmup=8000)
    np.testing.assert_allclose(pinned.betas[:, -1], 0.001)
    assert np.ptp(pinned.swap_rate, axis=1).max() < 0.15


def test_each_rung_and_run_starts_where_it_is_told(target):
    starts = [[[5, 5], [-5, -5]], [[-5, -5], [5, 5]]]
    run = target.run(target.two_modes, starts, rungs=1, warmup=0, draws=5)
    assert np.sign(run.draws[:, :, 0]).tolist() == [[1] * 5, [-1] * 5]
    run = target.run(target.two_modes, starts[0], betas=(1, 0.9), warmup=0, draws=100, thin=1)
    assert set(np.sign(run.draws[0, :, 0])) == {-1, 1}


def test_draws_depend_on_the_seed_but_not_on_cores_or_thinning(target):
    def draws(**settings):
        return target.run(target.two_modes, [5, 5], warmup=250, **settings).draws

    every = draws(draws=210, thin=1)
    np.testing.assert_array_equal(draws(draws=30, thin=7, cores=2), every[:, 6::7])
    assert not np.array_equal(draws(draws=210, thin=1, seed=2), every)


def test_best_modes_follow_clancys_rule():
    points = np.arange(5.0)[:, None]
    chosen = best_modes(points, [-30.0, 0.0, np.nan, -10.0, -1.0], epsilon=1e-6)
    assert chosen.ravel().tolist() == [1, 4, 3]
    assert incremental_ladder(3, 0.5) == pytest.approx((1, 2 / 3, 0.5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"draws": 0}, "draws must be a whole number of at least 1"),
        ({"thin": 2.5}, "thin must be a whole number"),
        ({"proposal": "adaptve"}, "Did you mean 'adaptive'"),
        ({"betas": (1, 0.2, 0.5)}, "betas must fall from 1"),
        ({"betas": (0.5, 0.2)}, "betas must fall from 1"),
        ({"hottest": 2}, "between 0 and 1"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(DataError, match=message):
        Tempering(**settings)


def test_bad_arguments_are_named(target):
    with pytest.raises(DataError, match="log prior is -inf at the starting point of rung 1"):
        target.run(target.two_modes, [[0, 0], [-30, 0]])
    with pytest.raises(DataError, match="scale must be one positive number, or 2"):
        target.run(target.two_modes, [0, 0], options={"scale": [1, 2, 3]})
    with pytest.raises(DataError, match="each of the 2 runs"):
        target.run(target.two_modes, np.zeros((3, 1, 2)))
    with pytest.raises(DataError, match="log_likelihood must be compiled"):
        sample(lambda theta, data: 0.0, target.log_prior, target.two_modes, [0, 0])
