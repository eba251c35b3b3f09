import numpy as np
import pytest
import stanli
from scipy.integrate import solve_ivp

from reefstan.cover.bleaching import ode
from reefstan.engines.programs import program_source

RATES = np.array(
    [[1.6, 0.9, 0.2, 0.35], [2.3, 1.3, 0.0, 0.1], [0.5, 1.5, 0.8, 0.6], [0, 1, 0, 0.2]]
)
START = np.array([0.3, 0.05, 0.6, 0.9])


@pytest.fixture(scope="module")
def stan_solver():
    source = f"functions {{ {program_source('functions/bleaching_ode')} }} model {{}}"
    function = stanli.Function("cover_by_fixed_steps", stan_code=source)
    return lambda rates, start, years, steps=1: function(
        rate=rates, N0=start, years=years, steps=steps
    )


@pytest.fixture(params=["stan", "numpy", "adaptive"])
def solver(request, stan_solver):
    return {
        "stan": stan_solver,
        "numpy": lambda *args: ode.trajectories(*args, steps=1),
        "adaptive": ode.adaptive_trajectories,
    }[request.param]


def by_scipy(rates, start, years):
    def one(alpha, beta, gamma, mu, n0):
        def slope(_, y):
            c, b = y
            return [alpha * c * (1 - (c + b)) - beta * c + gamma * b, beta * c - gamma * b - mu * b]

        times = np.arange(years + 1)
        start = [n0**2, n0 * (1 - n0)]
        return solve_ivp(slope, (0, years), start, t_eval=times, rtol=1e-11, atol=1e-13).y.sum(0)

    return np.array([one(*row, n0) for row, n0 in zip(rates, start, strict=True)])


@pytest.mark.parametrize("years", [1, 2, 30])
def test_trajectories_match_scipy(solver, years):
    assert solver(RATES, START, years) == pytest.approx(by_scipy(RATES, START, years), abs=3e-4)


def test_without_bleaching_healthy_cover_is_logistic(solver):
    # With every other rate zero, the initial bleached cover stays and lowers the capacity.
    alpha, time = np.array([[0.3], [0.8], [1.5]]), np.arange(16)
    start = np.array([[0.5], [0.1], [0.02]])
    healthy, bleached = start**2, start * (1 - start)
    capacity = 1 - bleached
    logistic = capacity / (1 + (capacity / healthy - 1) * np.exp(-alpha * capacity * time))
    found = solver(np.hstack([alpha, np.zeros((3, 3))]), start[:, 0], 15)
    assert found == pytest.approx(logistic + bleached, abs=3e-4)


def test_with_no_bleached_coral_the_stan_equations_are_logistic():
    source = f"functions {{ {program_source('functions/bleaching_ode')} }} model {{}}"
    derivative = stanli.Function("bleaching_derivative", stan_code=source)
    path = solve_ivp(
        lambda t, y: derivative(t=t, state=y, alpha=0.7, beta=0.0, gamma=0.3, mu=0.4),
        (0, 10),
        [0.1, 0.0],
        rtol=1e-9,
        atol=1e-12,
    )
    assert path.y.sum(axis=0) == pytest.approx(1 / (1 + 9 * np.exp(-0.7 * path.t)), abs=1e-7)


def test_cover_settles_at_the_equilibrium(solver):
    alpha, beta, gamma, mu = RATES[0]
    equilibrium = 1 - beta * mu / (alpha * (gamma + mu))
    assert solver(RATES[:1], START[:1], 80)[0, -1] == pytest.approx(equilibrium, abs=1e-7)


def test_the_error_falls_with_the_fourth_power_of_the_step(stan_solver):
    exact = by_scipy(RATES, START, 9)
    coarse, fine = (np.abs(stan_solver(RATES, START, 9, n) - exact).max() for n in (2, 4))
    assert coarse / fine == pytest.approx(16, rel=0.15)


def test_any_rates_give_finite_cover_and_the_same_in_stan_and_numpy(stan_solver):
    rng = np.random.default_rng(0)
    rates, start = 10 ** rng.uniform(-8, 3, (300, 4)), rng.uniform(0.01, 0.99, 300)
    found = stan_solver(rates, start, 10)
    assert np.isfinite(found).all()
    assert found == pytest.approx(ode.trajectories(rates, start, 10, steps=1), rel=1e-6, abs=1e-6)


def test_the_reference_copes_with_stiff_rates():
    cover = ode.adaptive_trajectories(np.array([[2e5, 1e5, 1e5, 1e5]]), np.array([0.3]), 3)
    assert cover[0] == pytest.approx([0.3, 0.75, 0.75, 0.75])
