import numpy as np
import pytest
from scipy import signal, stats

import reefstan as rs
from reefstan._util import inference_data
from reefstan.results import diagnostics
from reefstan.results.loo import psis_loo

SHAPE = (4, 1000)


def normal(seed=0):
    return np.random.default_rng(seed).normal(size=SHAPE)


def diagnosis(x=None, solver_error=np.nan, **statistics):
    usual = {"diverging": np.zeros(SHAPE, bool), "n_steps": np.full(SHAPE, 7), "energy": normal(1)}
    groups = {
        "posterior": inference_data.to_draws({"x": normal() if x is None else x}),
        "sample_stats": inference_data.to_draws(usual | statistics).assign_attrs(max_depth=10),
    }
    return diagnostics.diagnose(inference_data.build(groups), solver_error=solver_error)


def test_independent_draws_pass():
    found = diagnosis()
    assert found.ok
    assert found.ebfmi == pytest.approx(2, abs=0.2)
    assert found.ess_bulk == pytest.approx(4000, rel=0.1)


def test_ess_of_an_autoregression():
    found = diagnosis(signal.lfilter([1], [1, -0.6], normal()))
    assert found.ess_bulk == pytest.approx(4000 * 0.4 / 1.6, rel=0.2)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"diverging": normal() > 3}, "divergence.*target_accept"),
        ({"x": normal() + np.c_[[0, 0, 0, 0.6]]}, "disagree about x"),
        ({"x": normal() + np.c_[[0, 0, 0, 5]]}, "separate modes"),
        ({"x": normal().cumsum(axis=1)}, "more warmup and draws"),
        ({"x": signal.lfilter([1], [1, -0.95], normal())}, "worth only"),
        ({"x": np.stack([normal(), np.where(normal() > 3, np.nan, 1)], -1)}, "x.1. are not all"),
        ({"energy": np.ones(SHAPE)}, "never moved"),
        ({"x": np.ones(SHAPE)}, "never moved"),
        ({"n_steps": np.full(SHAPE, 1023)}, "max_depth"),
        ({"energy": normal().cumsum(axis=1)}, "E-BFMI"),
        ({"solver_error": 0.002}, "solver errs"),
    ],
)
def test_each_fault_is_put_into_words(fault, words):
    with pytest.warns(rs.DiagnosticWarning, match=words):
        diagnosis(**fault).warn()


def test_loo_of_a_normal_mean_matches_the_closed_form():
    y = np.random.default_rng(2).normal(size=30)
    mean = y.mean() + normal()[..., None] / np.sqrt(30)
    found = psis_loo(stats.norm.logpdf(y, mean))
    exact = stats.norm.logpdf(y, (y.sum() - y) / 29, np.sqrt(1 + 1 / 29))
    assert found.pointwise["elpd"].to_numpy() == pytest.approx(exact, abs=0.03)
    assert found.se == pytest.approx(np.sqrt(30) * exact.std(), rel=0.02)
    assert found.unreliable.empty
