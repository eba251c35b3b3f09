import numpy as np
import pytest
from scipy import stats

from reefstan import DataError, states


def test_published_regions_differ():
    tables = [states.published_counts(name) for name in ("caribbean", "great_barrier_reef")]
    test = states.homogeneity_test(tables, permutations=999)
    assert (round(test.statistic, 2), test.df, round(test.p_value, 4)) == (67.52, 30, 0.0001)
    assert test.permutation_p_value == 1 / 1000


def test_statistic_is_the_sum_of_scipys_g_tests():
    counts = np.random.default_rng(1).integers(1, 30, (3, 4, 4))
    parts = [stats.chi2_contingency(counts[:, :, j], lambda_="log-likelihood") for j in range(4)]
    test = states.homogeneity_test(counts, permutations=0)
    assert test.statistic == pytest.approx(sum(part.statistic for part in parts))
    assert test.df == sum(part.dof for part in parts)


def test_permutation_p_value_against_enumeration():
    # Three groups with two moves each: 6 of the 90 ways to deal AABBCC keep all twins together.
    counts = np.zeros((3, 3, 3), dtype=int)
    counts[[0, 1, 2], [0, 1, 2], 0] = 2
    assert states.homogeneity_test(counts).permutation_p_value == pytest.approx(6 / 90, abs=0.01)


def test_identical_groups():
    test = states.homogeneity_test([[[5, 1], [2, 7]]] * 2, permutations=99)
    assert (test.statistic, test.p_value, test.permutation_p_value) == pytest.approx((0, 1, 1))


def test_shuffling_reefs_does_not_count_one_reef_many_times(surveys_of):
    histories = {"a": "A" * 12, "b": "A" * 12, "c": "AB" * 6, "d": "AB" * 6}
    surveys = surveys_of(histories, protected=np.repeat([True, False], 24))
    test = states.homogeneity_test(surveys, by="protected")
    assert test.permutation_p_value < 0.001
    # Two of the six ways to choose two reefs are as extreme.
    assert (test.block, test.block_p_value) == ("reef", pytest.approx(1 / 3, abs=0.02))
    periods = states.homogeneity_test(surveys, by="year", at=2005, permutations=9)
    assert (periods.block, periods.groups) == ("year", {"before 2005": 20, "from 2005": 24})


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([np.eye(2)], "two or more"),
        ([np.eye(2), np.eye(3)], "same states"),
        ({"in": np.eye(2), "out": np.zeros((2, 2))}, "out has no transitions"),
        ([np.eye(2), -np.eye(2)], "group 2.*negative"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(DataError, match=message):
        states.homogeneity_test(groups)


def test_groups_that_share_no_source_state_are_not_tested():
    found = states.homogeneity_test([[[9, 0], [4, 0]], [[0, 2], [0, 7]]])
    assert np.isnan([found.p_value, found.permutation_p_value]).all()
    assert repr(found).startswith("Not tested")
