import numpy as np
import pandas as pd
import pytest

from reefstan.points.reporting import verdict


@pytest.mark.parametrize(
    ("change", "said", "unsaid"),
    [
        ({}, "linear one is best, 10.0 AIC", "provisional"),
        ({"aic": [0, 0.4]}, "cannot tell", "is best"),
        ({"p_value": np.nan}, "cannot be tested", "not reject"),
        ({"doubtful": [False, True]}, "provisional", "cannot"),
        ({"weight_unsaturated": [1, np.nan]}, "only one here", "is best"),
    ],
)
def test_the_verdict_claims_only_what_was_tested(change, said, unsaid):
    columns = {"model": ["linear", "lotka_volterra"], "aic": [0, 10], "weight_unsaturated": 0.5}
    words = verdict(pd.DataFrame(columns | {"p_value": 0.3, "doubtful": False} | change))
    assert said in words
    assert unsaid not in words
