import numpy as np
import pytest

from reefstan import DataError, points
from reefstan.points.outcomes import find_outcomes


@pytest.fixture
def diverging(data):
    """Three communities with the shares and free space of Clancy et al.'s Figure 5."""
    random = np.random.default_rng(1)
    means = np.repeat([[0.68, 0.1, 0.22], [0.07, 0.9, 0.03], [0.79, 0.06, 0.15]], [850, 110, 40], 0)
    final = np.array([random.dirichlet(1500 * mean) for mean in means])
    return points.Projection(
        cover=np.stack([np.full_like(final, 1 / 3), final], axis=1),
        times=np.array([2000.0, 2040.0]),
        chain=np.arange(1000) // 500,
        data=data,
    )


def test_outcomes_have_their_known_probabilities(diverging):
    table = diverging.outcomes()
    np.testing.assert_allclose(table["probability"], [0.85, 0.11, 0.04], atol=0.003)
    np.testing.assert_allclose(table["rock"], [0.68, 0.07, 0.79], atol=0.01)
    assert table.loc[1, ["lowest_chain", "highest_chain"]].tolist() == [0, 0.22]


def test_thresholds_class_draws_by_empty_space(diverging):
    table = diverging.outcomes(thresholds=[0.5, 0.75])
    np.testing.assert_allclose(table["probability"], [0.11, 0.85, 0.04], atol=0.003)
    with pytest.raises(DataError, match="proportions"):
        diverging.outcomes(thresholds=[50, 75])


@pytest.mark.parametrize("concentration", [[1, 1, 1], [0.3, 5, 1], [200, 100, 1], [2, 2, 30]])
@pytest.mark.parametrize("draws", [1, 100, 5000])
def test_one_broad_or_skewed_community_is_not_split(concentration, draws):
    assert not find_outcomes(np.random.default_rng(2).dirichlet(concentration, draws)).any()


def test_founder_control_splits_into_its_two_winners():
    a = [[0, 0.6, 2], [0, 0, 1], [1, 0.24, 0]]  # neither state can invade the other
    starts = np.random.default_rng(3).dirichlet([1, 1, 1], 300)
    final = np.array([points.LotkaVolterra(a, x0, 2).trajectory([2000])[0] for x0 in starts])
    labels = find_outcomes(final)
    assert labels.max() == 1
    assert all(np.ptp(final[labels == label], axis=0).max() < 0.01 for label in (0, 1))


def test_projections_are_compared_in_the_coarsest_states(diverging, data):
    coarse = points.Projection(
        cover=np.full((10, 2, 2), 0.5),
        times=diverging.times,
        chain=np.zeros(10),
        data=data.aggregate({"life": ["coral", "algae"]}),
    )
    table = points.compare_projections({"fine": diverging, "coarse": coarse})
    life = table[table["state"] == "life"]
    np.testing.assert_allclose(life["median"], [0.32, 0.5], atol=0.01)
    assert life["outcomes"].tolist() == [3, 1]
