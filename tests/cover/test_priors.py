import numpy as np
import pandas as pd
import pytest
from scipy import stats

import reefstan as rs
from reefstan.cover.bleaching.priors import as_priors


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (rs.Prior.normal(0, 0.25), stats.halfnorm(0, 0.25)),
        (rs.Prior.normal(1, 0.5, 0.5, 2), stats.truncnorm(-1, 2, 1, 0.5)),
        (rs.Prior.cauchy(0, 0.2), stats.halfcauchy(0, 0.2)),
        (rs.Prior.flat(1, 5), stats.uniform(1, 4)),
    ],
)
def test_a_bounded_student_t_stands_for_the_other_families(prior, reference):
    probabilities = np.array([0.05, 0.5, 0.95])
    x = reference.ppf(probabilities)
    assert prior.quantile(probabilities) == pytest.approx(x, rel=1e-4)
    assert prior.log_density(x) == pytest.approx(reference.logpdf(x), abs=1e-4)


def test_changes_apply_to_a_named_set():
    priors = as_priors({"base": "flat", "growth": {"df": 3, "location": 1, "scale": 2}})
    assert (priors.growth, priors.mortality) == (rs.Prior(3, 1, 2), rs.Prior.flat(0, 10))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rs.Prior(4, 1, -1), "above zero"),
        (lambda: rs.Prior(4, 1, 1, low=-1), "0 <= low < high"),
        (lambda: rs.Prior(4, float("nan"), 1), "finite number"),
        (lambda: rs.Prior.normal(-5, 0.1), "almost no mass"),
        (lambda: rs.Prior.flat(0, float("inf")), "finite upper bound"),
        (lambda: rs.Priors(initial_cover=(2, 0)), "two Beta shapes"),
        (lambda: rs.simulate(initial_cover=(10, 50)), "initial_cover must be"),
    ],
)
def test_impossible_settings_are_refused(make, message):
    with pytest.raises(rs.DataError, match=message):
        make()


def test_the_bundled_surveys_come_from_the_simulator_and_say_so():
    bundled = rs.example_surveys()
    assert bundled.simulated
    pd.testing.assert_frame_equal(bundled.frame, rs.simulate(missing=0.1).surveys.frame, atol=1e-4)
