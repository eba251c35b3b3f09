import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import chisquare

from reefstan import DataError, points
from reefstan.points import heron

TIMES = np.array(heron.DATES) - heron.DATES[0]


@pytest.mark.parametrize("algal_speed", [1, 100])
def test_transitions_match_a_stiff_reference(reference, algal_speed):
    published = points.heron_model()
    a = published.a.copy()
    a[2] *= algal_speed
    a[:, 2] *= algal_speed
    model = points.LotkaVolterra(a, published.x0, empty=5)
    expected = reference(a, model.x0, 5, TIMES)
    assert np.abs(model.transition_probabilities(TIMES) - expected).max() < 1e-6
    assert np.abs(model.transition_probabilities(TIMES, steps=4) - expected).max() < 1e-4


def test_transitions_carry_cover_along_the_trajectory(truth, reference):
    times = [0, 0.4, 3, 3.01, 20]
    expected = reference(truth.a, truth.x0, 0, times)
    np.testing.assert_allclose(truth.transition_probabilities(times[1:]), expected[1:], atol=1e-6)
    cover = truth.trajectory(times)
    np.testing.assert_allclose(np.einsum("mij,mj->mi", expected, cover[:-1]), cover[1:], atol=1e-7)
    np.testing.assert_allclose(truth.rate_matrix(cover[2]).sum(axis=0), 0, atol=1e-12)


def test_one_species_grows_logistically_at_times_in_any_order():
    model = points.LotkaVolterra([[0, 2.0], [0.5, 0]], [1e-9, 1 - 1e-9], empty=1)
    times = np.array([12, 0, 30, 3, 3])
    logistic = 0.75 / (1 + (0.75 / 1e-9 - 1) * np.exp(-1.5 * times))
    np.testing.assert_allclose(model.trajectory(times)[:, 0], logistic, rtol=1e-7)
    assert (model.r, model.K) == ([1.5], [0.75])


def test_an_absent_state_stays_absent_but_could_invade(truth):
    model = points.LotkaVolterra(truth.a, [0.9, 0, 0.1], empty=0)
    assert not model.trajectory([0, 500])[:, 1].any()
    np.testing.assert_allclose(model.equilibrium().cover, [0.5, 0, 0.5], atol=1e-9)
    assert not model.equilibrium().stable


def test_r_k_and_alpha_give_the_same_dynamics_through_equation_3(truth):
    def equation_3(_, x):
        return truth.r * x * (1 - truth.alpha @ x / truth.K)

    expected = solve_ivp(equation_3, (0, 4), truth.x0[1:], rtol=1e-10, atol=1e-12).y[:, -1]
    np.testing.assert_allclose(truth.trajectory([4])[0, 1:], expected, rtol=1e-7)
    table = truth.competition().set_index(["quantity", "state", "rival"])["value"]
    assert table["alpha", "coral", "algae"] == pytest.approx((0.6 + 1.2 - 0.9) / 1.2)


def test_table_2_gives_the_published_equilibrium():
    equilibrium = points.heron_model().equilibrium()
    assert np.round(100 * equilibrium.cover).tolist() == [46, 11, 0, 8, 0, 35]
    assert equilibrium.stable
    assert equilibrium.reached


def test_a_neutral_cycle_has_an_equilibrium_that_is_not_reached():
    # Rock, paper, scissors in a full habitat.
    a = [[0, 0.1, 0, 1], [0, 0, 0.1, 1], [0.1, 0, 0, 1], [0, 0, 0, 0]]
    equilibrium = points.LotkaVolterra(a, [0.6, 0.3, 0.1, 0], empty=3).equilibrium()
    np.testing.assert_allclose(equilibrium.cover, [1 / 3, 1 / 3, 1 / 3, 0], atol=1e-9)
    assert not equilibrium.reached
    assert not equilibrium.stable


def test_linear_model_matches_the_matrix_exponential(reference):
    published = points.heron_model()
    model = points.Linear(published.a, published.x0)
    expected = reference(published.a, model.x0, None, TIMES)
    np.testing.assert_allclose(model.transition_probabilities(TIMES), expected, atol=1e-11)
    np.testing.assert_allclose(model.q @ model.equilibrium().cover, 0, atol=1e-10)
    np.testing.assert_array_equal(points.Linear(model.q, model.x0).q, model.q)


def test_simulated_counts_follow_the_reference_probabilities(truth, data, reference):
    expected = reference(truth.a, truth.x0, 0, data.elapsed) * data.transitions.sum(axis=1)[:, None]
    assert chisquare(data.transitions.ravel(), expected.ravel(), ddof=14).pvalue > 0.001
    assert data.simulated
    sparse = points.simulate(truth, [0, 1], points=10_000, missing=0.2)
    assert sparse.transitions.sum() == pytest.approx(6400, abs=200)


def test_three_state_design_merges_the_six_state_one():
    six, three = points.simulate_heron(), points.simulate_heron(states=3)
    assert six.occupied.sum(axis=1).tolist() == [1249] * 17
    assert three.states == ("corals", "algae", "free space")
    assert three.empty == 2
    np.testing.assert_array_equal(three.occupied[:, 0], six.occupied[:, [0, 1, 3, 4]].sum(axis=1))


@pytest.mark.parametrize(
    ("a", "x0", "empty", "message"),
    [
        ([[0, -1], [1, 0]], [0.5, 0.5], 1, r"a\[0, 1\] is -1"),
        ([[1, 1], [1, 0]], [0.5, 0.5], 1, "diagonal"),
        ([[0, 1, 1], [1, 0, 1]], [0.5, 0.5], 1, "square"),
        ([[0, 1], [1, 0]], [50, 50], 1, "sum to 1"),
        ([[0, 1], [1, 0]], [0.5, 0.5], 2, "no state 2"),
    ],
)
def test_bad_parameters_are_refused(a, x0, empty, message):
    with pytest.raises(DataError, match=message):
        points.LotkaVolterra(a, x0, empty)
