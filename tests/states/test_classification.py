import numpy as np
import pytest

from reefstan import DataError, states
from reefstan.states.classification import centres


@pytest.mark.parametrize(
    ("coral", "algae", "state"),
    [
        *[(0, 0, "A"), (25, 25, "A"), (25, 25.01, "B"), (25, 50, "B"), (25, 50.01, "C")],
        *[(0, 100, "C"), (49, 51, "C"), (25.01, 25, "D"), (50, 25, "D"), (25.01, 25.01, "E")],
        *[(50, 50, "E"), (50.01, 0, "F"), (51, 49, "F"), (100, 0, "F")],
    ],
)
def test_table_1_on_and_beside_its_boundaries(coral, algae, state):
    assert states.classify(coral, algae, units="percent") == state
    assert states.classify(coral / 100, algae / 100) == state


def test_rounding_does_not_cross_a_boundary():
    assert 0.1 + 0.2 > 0.3
    assert states.classify(0.1 + 0.2, 0, boundaries=states.Boundaries(coral=(0.3, 0.6))) == "A"


def test_larger_cover_decides_above_both_upper_boundaries():
    low = states.Boundaries(coral=(0.05, 0.1), macroalgae=(0.1, 0.3))
    found = states.classify([0.07, 0.11, 0.2, 0.4, 0.5], [0.2, 0.3, 0.4, 0.4, 0.4], boundaries=low)
    assert list(found) == list("EFCCF")


@pytest.mark.parametrize(
    ("coral", "algae", "message"),
    [
        (0.6, 0.41, "sum to over 100%"),
        ([0.1, 30], [0.1, 0.1], 'position 1 is 30.*units="percent"'),
        (0.1, -0.1, "macroalgae cover"),
        (np.nan, 0.1, "is nan"),
        ([0.1, 0.2], [0.1, 0.2, 0.3], "as many"),
    ],
)
def test_impossible_covers(coral, algae, message):
    with pytest.raises(DataError, match=message):
        states.classify(coral, algae)


@pytest.mark.parametrize("pair", [(25, 50), (0.5, 0.25), (0.25,), 0.25, (0.8, 0.9)])
def test_impossible_boundaries(pair):
    with pytest.raises(DataError, match="boundaries"):
        states.Boundaries(coral=pair)


def test_table_2_for_every_move():
    # The paper's table, by the sign of the change in (coral, macroalgae).
    table = {(-1, -1): 0, (-1, 0): -1, (-1, 1): -1, (0, -1): 1, (0, 0): 0, (0, 1): -1}
    table |= {(1, -1): 1, (1, 0): 1, (1, 1): 0}
    level = np.array([(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (2, 0)])
    expected = [[table[tuple(np.sign(to - source))] for source in level] for to in level]
    np.testing.assert_array_equal(states.scenario_effects(), expected)


def test_centres_of_a_square_and_a_triangle():
    found = centres(states.Boundaries()).loc[["A", "F"]]
    np.testing.assert_allclose(found, [[1 / 8, 1 / 8], [2 / 3, 1 / 6]], atol=0.003)
