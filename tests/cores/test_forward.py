import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from reefstan import cores
from reefstan.cores.forward import tolerance
from reefstan.cores.populations import WORK_ROWS, compete
from reefstan.errors import DataError


def trapezoids(value, rows):
    rows = np.array(rows)
    if value > rows.max():
        return (rows[:, 2] == rows[:, 3]) * 1.0
    return np.array(
        [
            1.0 if b <= value <= c else np.interp(value, [a, b, c, d], [0, 1, 1, 0], 0, 0)
            for a, b, c, d in rows
        ]
    )


def lotka_volterra(n, r, alpha_m, alpha_s, years):
    size = len(n)
    a = alpha_m * np.eye(size) + alpha_s * (np.eye(size, k=1) + np.eye(size, k=-1))
    solved = solve_ivp(lambda _, x: x * (r + a @ x), (0, years), n, "LSODA", rtol=1e-10, atol=1e-30)
    return solved.y[:, -1]


def scipy_reef(s):
    """The model as documented, step by step, sharing no code with the package."""
    steps, flow, sediment = round(s.t_end_yr / s.step_yr), s.flow_curve, s.sediment_curve
    level = np.interp(np.arange(steps) * s.step_yr, *np.array(s.sea_level).T)
    n, h = np.zeros(len(s.assemblages)), s.initial_water_depth_m
    laid = np.zeros((steps, len(n) + 1))
    for step in range(steps):
        h += level[step] - level[max(step - 1, 0)]
        if h <= 1e-12:
            n[:] = 0
            continue
        v = (flow["a"] * np.exp(-flow["b"] * h) + flow["c"]) * (h <= flow["max_depth_m"])
        q = (sediment["s0"] + sediment["s1"] * h) * (h <= sediment["max_depth_m"])
        limits = (s.depth_thresholds_m, s.flow_thresholds_m_per_s, s.sediment_thresholds_m_per_yr)
        f = np.min([trapezoids(x, rows) for x, rows in zip((h, v, q), limits, strict=True)], axis=0)
        if n.any():
            moved = lotka_volterra(n, s.epsilon * f, s.alpha_m, s.alpha_s, s.step_yr)
            n = np.where(n > 0, np.clip(moved, 1e-300, s.population_ceiling), 0) * (f > 0)
        n[(f >= s.colonisation_threshold) & (n == 0)] = 1
        g = np.multiply(s.production_m_per_yr, np.minimum(n / s.saturation_population, 1))
        g, q = g * s.step_yr, min(q * s.step_yr, h)
        laid[step] = [*(g * (h - q) / g.sum() if q + g.sum() > h else g), q]
        h -= laid[step].sum()
    return laid.reshape(-1, round(s.layer_yr / s.step_yr), len(n) + 1).sum(axis=1)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"epsilon": 0.12, "alpha_m": -0.0008, "alpha_s": -0.0003},
        {"initial_water_depth_m": 9, "layer_yr": 100, "sea_level": [[0, -5], [8500, 30]]},
    ],
)
def test_thickness_matches_an_independent_scipy_integration(setup, changes):
    overlapping = {"sediment_thresholds_m_per_yr": [[0, 0, 0.004, 0.005]] * 3} if changes else {}
    changed = replace(setup, **overlapping, **changes)
    thickness = cores.simulate(changed).thickness
    assert thickness[:, :-1].sum() > 10
    np.testing.assert_allclose(thickness, scipy_reef(changed), rtol=0, atol=1e-5)


@pytest.mark.parametrize("case", [1, 2, 3, 5])
def test_thickness_matches_the_original_program(real_data, case):
    path = real_data / "cores" / "reference" / f"case_{case}.json"
    expected = json.loads(path.read_text())["outputs"]
    reef = cores.simulate(cores.read_setup(path))
    np.testing.assert_allclose(reef.thickness, expected["layer_thickness_m"], rtol=0, atol=0.025)
    assert reef.water_depth[-1] == pytest.approx(expected["final_water_depth_m"])


def test_the_papers_truth_reproduces_its_time_structure(real_data):
    truth = cores.read_setup(real_data / "cores" / "reference" / "case_1.json")
    published = cores.read_core(real_data / "cores" / "synthdata_t_vec_08_1.txt")
    differences = cores.simulate(truth).core(axis="age").frame.compare(published.frame)
    # Layer 88 is a near tie, which the original's tabulated trapezoids give to sediment.
    assert differences.index.tolist() == [88]


@pytest.mark.parametrize("alpha", [(-0.15, -0.15), (0.0, -0.15), (-0.001, -0.15), (-0.15, 0.0)])
def test_competition_is_accurate_at_the_stiffest_corners_of_the_prior(alpha):
    n, r = np.array([100.0, 1.0, 100.0, 50.0]), np.array([0.15, 0.15, 0.0, 0.1])
    expected = lotka_volterra(n, r, *alpha, 25)
    compete(n, r, 0, 4, alpha, 25.0, np.zeros((WORK_ROWS, 4)))
    np.testing.assert_allclose(n, expected, rtol=1e-4, atol=1e-12)
    assert n.min() >= 1e-300


def test_unchecked_growth_does_not_overflow():
    n = np.ones(2)
    compete(n, np.array([10.0, 0.1]), 0, 2, (0.0, -0.1), 100.0, np.zeros((WORK_ROWS, 2)))
    assert 1e100 < n[0] < np.inf
    assert n[1] == 1e-300


def test_saturated_growth_has_a_closed_form(steady):
    reef = cores.simulate(steady)
    np.testing.assert_allclose(reef.thickness[0], [0.025 + 0.25, 0.1])
    np.testing.assert_allclose(reef.thickness[1:], [[0.5, 0.1]] * 9)
    np.testing.assert_allclose(reef.population[-1], 20)
    np.testing.assert_allclose(reef.ages([9.625, 10, 9.325]), [450, 500, 425])
    assert np.isnan(reef.ages(1.0)).all()
    assert reef.layers()["top_depth"].iloc[-1] == pytest.approx(10 - 0.375 - 9 * 0.6)


def test_accommodation_caps_growth_and_exposure_kills(steady):
    reef = cores.simulate(replace(steady, initial_water_depth_m=0.5))
    np.testing.assert_allclose(reef.thickness[1], [0.075, 0.05])
    assert not reef.thickness[2:].any()
    assert not reef.population[3:].any()


def test_any_number_of_assemblages(steady):
    keys = ("depth_thresholds_m", "flow_thresholds_m_per_s", "sediment_thresholds_m_per_yr")
    many = replace(
        steady,
        assemblages=list("abcdefghi"),
        production_m_per_yr=np.linspace(0.001, 0.003, 9),
        **{key: getattr(steady, key) * 9 for key in keys},
    )
    np.testing.assert_allclose(cores.simulate(many).thickness, scipy_reef(many), atol=1e-6)


@pytest.mark.parametrize(
    ("value", "thresholds", "expected"),
    [
        (0.0, [0, 0, 1, 2], 1),
        (1.5, [1, 3, 4, 6], 0.25),
        (5.5, [1, 3, 4, 6], 0.25),
        (7.0, [1, 3, 6, 6], 0),
        (11.0, [1, 3, 6, 6], 1),
        (11.0, [1, 3, 4, 6], 0),
    ],
)
def test_trapezoid(value, thresholds, expected):
    assert tolerance(value, np.array(thresholds, float), 0, 10.0) == expected


def test_a_set_up_without_values_cannot_be_simulated(setup):
    with pytest.raises(DataError, match="no value for epsilon"):
        cores.simulate(replace(setup, epsilon=None))
