"""What the verdict concludes from a fit whose sites share their rates."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import reefstan as rs


@pytest.fixture
def scored(pooled_fits):
    """A fit with these options that passed its diagnostics and gains so much a survey."""

    def scored(gain, passed=True, **settings):
        fit = copy.copy(pooled_fits["complete"])
        loo, diagnosis = fit.loo(), fit.diagnose(warn=False)
        elpd = gain + np.random.default_rng(len(settings)).normal(0, 0.01, len(fit.surveys))
        fit.options = replace(fit.options, **settings)
        fit.loo = lambda: replace(loo, pointwise=loo.pointwise.assign(elpd=elpd, pareto_k=0))
        fit.diagnose = lambda warn: replace(diagnosis, problems=() if passed else ("Trouble.",))
        return fit

    return scored


@pytest.mark.parametrize(
    ("gain", "passed", "words"),
    [
        (1, True, "Separate rates predict better"),
        (-1, True, "Shared rates predict better"),
        (0, True, "do not show that they do"),
        (1, False, "stays open"),
        (0, False, "stays open"),
    ],
)
def test_only_a_sound_clear_gap_says_that_rates_differ(scored, gain, passed, words):
    fits = {"a": scored(gain, passed, pooling="none"), "b": scored(0, initial_cover="site")}
    verdict = rs.compare(fits).verdict
    assert "its gap to “a” tests whether rates differ" in verdict
    assert words in verdict


def test_a_gap_that_has_other_causes_says_nothing_of_rates(scored):
    varying = scored(1, pooling="none")
    verdict = rs.compare({"a": varying, "b": scored(0)}).verdict
    assert "cannot show whether rates differ. To test that, add" in verdict
    other_errors = scored(0, initial_cover="site", errors="correlated")
    assert "rates" not in rs.compare({"a": varying, "b": other_errors}).verdict
