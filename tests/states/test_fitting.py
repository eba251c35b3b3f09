import numpy as np
import pytest
from scipy import stats

from reefstan import DataError, ReefstanWarning, states
from reefstan.states import markov

CARIBBEAN = states.published_counts("caribbean")
COVER = np.array([(0.1, 0.1), (0.1, 0.4), (0.1, 0.7), (0.4, 0.1), (0.4, 0.4), (0.7, 0.1)])


@pytest.fixture(scope="module")
def fit():
    return states.fit(CARIBBEAN, initial={"A": 15, "B": 7}, state_cover=COVER, draws=4000)


def test_margins_are_the_beta_distributions(fit):
    assert stats.kstest(fit.matrices[:, 1, 0], stats.beta(14, 37).cdf).pvalue > 0.001
    assert stats.kstest(fit.initial_shares[:, 0], stats.beta(16, 12).cdf).pvalue > 0.001
    row = fit.transition_table().set_index(["from", "to"]).loc["A", "B"]
    expected = stats.beta(14, 37).ppf([0.025, 0.25, 0.5, 0.75, 0.975])
    np.testing.assert_allclose(row, [14 / 51, *expected], atol=0.01)


@pytest.mark.parametrize(
    ("region", "printed", "monte_carlo_sd"),
    [
        ("caribbean", (2.55, 1.78, 4.02), (0.006, 0.007, 0.035)),
        ("great_barrier_reef", (1.26, 1.17, 1.38), (0.001, 0.001, 0.002)),
    ],
)
def test_published_damping_ratios(region, printed, monte_carlo_sd):
    draws = states.fit(states.published_counts(region), seed=1).damping_ratio()
    found = np.array([draws.mean(), *np.quantile(draws, [0.025, 0.975])])
    # The paper's figures are rounded, and have the same Monte Carlo error as ours.
    assert (abs(found - printed) < 0.005 + 3 * np.sqrt(2) * np.array(monte_carlo_sd)).all()


def test_two_states_have_closed_forms():
    fit = states.fit([[30, 4], [10, 20]], draws=50)
    leave, back = fit.matrices[:, 1, 0], fit.matrices[:, 0, 1]
    np.testing.assert_allclose(fit.stationary()[:, 0], back / (leave + back))
    np.testing.assert_allclose(fit.damping_ratio(), 1 / abs(1 - leave - back))


def test_projection_and_equilibrium_are_matrix_powers(fit):
    third = np.linalg.matrix_power(fit.matrices, 3)
    shares = (third @ fit.initial_shares[..., None])[..., 0]
    np.testing.assert_allclose(fit.project(3)[:, 3], shares)
    np.testing.assert_allclose(fit.project(3, start="D")[:, 3], third[:, :, 3])
    np.testing.assert_allclose(fit.cover(3)[:, 3], shares @ COVER)
    limit = np.linalg.matrix_power(fit.matrices, 1024)[:, :, 0]
    np.testing.assert_allclose(fit.stationary(), limit)
    table = fit.projection_table(3).set_index(["year", "quantity"])["mean"]
    assert table[3, "state B"] == pytest.approx(shares[:, 1].mean())
    assert table[np.inf, "macroalgae"] == pytest.approx((limit @ COVER[:, 1]).mean())


def test_equilibrium_survives_the_smallest_prior():
    fit = states.fit(np.diag([500, 0, 0, 9, 0, 0]), prior=0.01, draws=3000)
    shares = fit.stationary()
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(np.einsum("dij,dj->di", fit.matrices, shares), shares, atol=1e-12)


@pytest.mark.parametrize("x", [-2, 0, 0.5])
def test_scenarios_shift_the_log_odds_against_staying(fit, x):
    def log_odds(matrices):
        return np.log(matrices / np.diagonal(matrices, axis1=1, axis2=2)[:, None, :])

    shifted = fit.scenario(x).matrices
    np.testing.assert_allclose(shifted.sum(axis=1), 1)
    expected = log_odds(fit.matrices) + x * states.scenario_effects()
    np.testing.assert_allclose(log_odds(shifted), expected, atol=1e-10)


def test_better_conditions_mean_more_coral_and_less_macroalgae(fit):
    means = fit.scenario_table().pivot(index="x", columns="quantity", values="mean")
    assert (means.index[0], means.index[-1]) == (-2, 2)
    assert means["coral"].is_monotonic_increasing
    assert means["macroalgae"].is_monotonic_decreasing


def test_what_counts_alone_cannot_give():
    fit = states.fit([[3, 0], [1, 0]], draws=10)
    assert fit.notes[0].startswith("State B was never visited")
    assert "all prior" in fit.notes[0]
    with pytest.warns(ReefstanWarning, match="No initial state"):
        fit.project()
    with pytest.raises(DataError, match="state_cover="):
        fit.cover()
    with pytest.raises(DataError, match="2 x 2"):
        fit.scenario(1)


def test_the_seed_fixes_the_draws():
    first, again, other = (states.fit(CARIBBEAN, draws=5, seed=s).matrices for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


def test_loo_is_a_refit_without_each_pair():
    counts = np.array([[3, 1], [2, 0]])
    loo = states.fit(counts, prior=0.5, draws=5).loo()
    # Beta means after taking one from each cell in turn.
    assert loo.elpd == pytest.approx(3 * np.log(2.5 / 5) + 2 * np.log(1.5 / 5) + np.log(0.5 / 1))
    assert np.isnan(markov.leave_one_out(counts, 0.5)[1, 1])


def test_idata_is_labelled(fit):
    draws = fit.idata["posterior"]["transition"].sel({"from": "A", "to": "B"})
    np.testing.assert_array_equal(draws[0], fit.matrices[:, 1, 0])
    total = (np.log(fit.matrices[0]) * CARIBBEAN.to_numpy()).sum()
    assert float(fit.idata["log_likelihood"]["move"][0, 0].sum()) == pytest.approx(total)
