import numpy as np
import pandas as pd
import pytest

from reefstan.experiments.forecast import verdict


@pytest.mark.parametrize(
    ("errors", "failed", "words", "level"),
    [
        ([0.05] * 6, [], "clearly better", "good"),
        ([0.05] * 6, ["m"], "provisional", "warning"),
        ([0.05] * 4, [], "not tested", "warning"),
        ([0.01, 0.18] * 3, [], "cannot tell", "warning"),
        ([0.2] * 6, [], "clearly worse", "warning"),
    ],
)
def test_a_smaller_error_is_a_win_only_if_the_reefs_agree(errors, failed, words, level):
    rows = pd.DataFrame({"reef": np.arange(len(errors)), "model": "m", "error": errors})
    found = verdict(pd.concat([rows, rows.assign(model="persistence", error=-0.1)]), failed)
    assert words in found[0]
    assert found[1] == level
