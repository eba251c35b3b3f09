import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import chi2_contingency

from reefstan import DataError, points
from reefstan.points import heron
from reefstan.points.identifiability import identifiability
from reefstan.points.likelihood import log_likelihood
from reefstan.points.parameters import build_problem, join_theta, off_diagonal, to_matrices
from reefstan.points.selection import selection_table


def test_compiled_likelihood_is_equation_10(reference):
    model, data = points.heron_model(), points.simulate_heron()
    theta, seen = join_theta(off_diagonal(model.a), model.x0), data.transitions > 0
    for name, empty in {"lotka_volterra": 5, "linear": None}.items():
        p = reference(model.a, model.x0, empty, data.elapsed)
        expected = data.occupied[0] @ np.log(model.x0) + data.transitions[seen] @ np.log(p[seen])
        assert log_likelihood(theta, build_problem(data, name)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["lotka_volterra", "linear"])
def test_absurd_rates_are_rejected_without_hanging(data, name):
    assert log_likelihood(np.full(8, 800.0), build_problem(data, name)) == -np.inf


def test_another_optimiser_cannot_improve_on_the_estimate(data, estimates, truth):
    def loss(values):
        model = points.LotkaVolterra(to_matrices(np.exp(values[:6]), 3), softmax(values[6:]), 0)
        return -model.log_likelihood(data)

    other = minimize(loss, np.log([*off_diagonal(truth.a), *truth.x0]), bounds=[(-5, 3)] * 9)
    assert estimates["lotka_volterra"].log_likelihood == pytest.approx(-other.fun, abs=0.01)


@pytest.mark.parametrize("name", ["lotka_volterra", "linear"])
def test_the_true_model_is_chosen_and_its_trajectory_recovered(truth, name):
    model = truth if name == "lotka_volterra" else points.Linear(truth.a / 5, truth.x0)
    drawn = points.simulate(model, heron.DATES, points=heron.POINTS)
    data = points.FixedPoints(drawn.transitions, drawn.times, empty=0)
    estimates = points.fit_models(data, starts=3, progress=False)
    assert points.compare_models(estimates)["model"][0] == name
    assert np.abs(estimates[name].trajectory() - model.trajectory(data.elapsed)).max() < 0.03


def test_table_1_follows_from_its_log_likelihoods():
    table = selection_table([-15413, -16208, -17184, -17330], [485, 35, 35, 35], (-15413, 485))
    np.testing.assert_allclose(table["aic"], [31797, 32486, 34437, 34730], atol=1.01)
    assert table["df"].tolist() == [0, 450, 450, 450]
    assert table["weight"][0] > 0.9999
    assert (table["p_value"][1:] < 1e-16).all()
    six = points.simulate_heron()
    assert points.maximum_likelihood(six, model="saturated").parameters == 485
    assert points.maximum_likelihood(six, model="time_averaged").parameters == 35


def test_time_averaged_deviance_is_the_g_test_of_homogeneity(data, estimates):
    tests = [chi2_contingency(data.transitions[:, :, j], lambda_=0) for j in range(3)]
    row = points.compare_models(estimates).set_index("model").loc["time_averaged"]
    assert row["deviance"] == pytest.approx(sum(test.statistic for test in tests))
    assert row["df"] == sum(test.dof for test in tests)
    assert row["simulated"]


def test_singular_values_match_a_closed_form():
    data = points.FixedPoints([[[30, 10], [10, 50]]], [0, 1])
    found = points.maximum_likelihood(data, model="saturated").identifiability()
    # Each parameter moves two expected counts, by plus and minus the points at risk.
    np.testing.assert_allclose(found.singular_values, np.sqrt(2) * np.array([100, 60, 40]))


def test_rates_too_fast_for_the_surveys_are_not_identifiable(estimates):
    assert all(estimate.identifiability().identifiable for estimate in estimates.values())
    fast = points.Linear([[0, 300], [200, 0]], [0.5, 0.5])
    found = identifiability(fast, points.simulate(fast, [0, 1, 2], points=500))
    assert found.rank == 2
    assert set(found.weakest) == {"state 0 -> state 1", "state 1 -> state 0"}


def test_levels_are_compared_on_the_detailed_data(data):
    coarse = data.aggregate({"life": ["coral", "algae"]})
    fits = {
        name: points.maximum_likelihood(level, model="time_averaged")
        for name, level in {"fine": data, "coarse": coarse}.items()
    }
    table = points.compare_aggregations(fits).set_index("level")
    # The coarse model, written out as a model of three states.
    records = data.occupied.sum(axis=0)
    share, group = np.array([1, *records[1:] / records[1:].sum()]), [1, 0, 0]
    p, x0 = fits["coarse"].model.p, fits["coarse"].model.x0
    spelled_out = points.TimeAveraged(share[:, None] * p[group][:, group], share * x0[group])
    assert table["log_likelihood"]["coarse"] == pytest.approx(spelled_out.log_likelihood(data))
    assert table["parameters"].to_dict() == {"fine": 8, "coarse": 4}
    with pytest.raises(DataError, match="different data"):
        points.compare_models(fits)
    other = points.maximum_likelihood(data.aggregate({"x": ["rock", "algae"]}), model="saturated")
    with pytest.raises(DataError, match="not nested"):
        points.compare_aggregations({"a": fits["coarse"], "b": other})


def test_lotka_volterra_asks_for_the_empty_state(data):
    with pytest.raises(DataError, match="empty="):
        points.maximum_likelihood(points.FixedPoints(data.transitions, data.times))
