"""Do groups of reefs or years share one transition matrix? (Anderson and Goodman 1957)"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from reefstan._util.arguments import chosen_seed, whole_number
from reefstan.errors import DataError
from reefstan.states.classification import STATES
from reefstan.states.counts import as_counts
from reefstan.states.transitions import Transitions, as_transitions

_BATCH = 500


@dataclass(frozen=True, kw_only=True)
class HomogeneityTest:
    """A likelihood-ratio test. A p-value that was not computed is NaN."""

    # The number of pairs in each group.
    groups: dict[str, int]
    statistic: float
    df: int
    # From the chi-squared distribution, which misses differences in sparse tables.
    p_value: float
    # From shuffling single pairs between groups, within each source state.
    permutation_p_value: float
    # From shuffling whole reefs or years, whose pairs need not be independent.
    block_p_value: float
    block: str | None
    permutations: int

    def to_frame(self) -> pd.DataFrame:
        """The result as one row."""
        groups = "; ".join(f"{name} ({pairs})" for name, pairs in self.groups.items())
        row = {name: value for name, value in vars(self).items() if name != "permutations"}
        return pd.DataFrame([row | {"groups": groups}])

    def __repr__(self) -> str:
        if np.isnan(self.statistic):
            return "Not tested: no two groups have moves from the same state."
        text = f"Likelihood ratio {self.statistic:.2f} on {self.df} df, p = {self.p_value:.2g}"
        if self.permutations:
            text += f"; permuting pairs, p = {self.permutation_p_value:.2g}"
        if self.block:
            text += f"; permuting whole {self.block}s, p = {self.block_p_value:.2g}"
        return text


def homogeneity_test(
    groups: Any,
    *,
    by: str | None = None,
    at: float | Sequence[float] | None = None,
    states: Sequence[str] | None = None,
    permutations: int = 9999,
    seed: int | None = 1,
) -> HomogeneityTest:
    """Test whether transition probabilities differ between regions, periods or other groups.

    Args:
        groups: A list or dict of count matrices `[to, from]`, surveys or transitions; or one
            set of surveys or transitions, to be divided as in `Transitions.split`.
        by, at: The column to divide by, and where to cut it if it is numeric.
        states: The names of the states in labelled matrices, if not A-F.
        permutations: Shuffles for each permutation p-value; 0 skips them.
    """
    permutations = whole_number("permutations", permutations, 0)
    rng = np.random.default_rng(chosen_seed(seed))
    named = _named_groups(groups, by, at)
    surveyed = [as_transitions(group, None) for group in named.values()]
    tables = {
        name: found.counts if found else as_counts(group, states=states, source=f"group {name}")
        for (name, group), found in zip(named.items(), surveyed, strict=True)
    }
    _check_comparable(tables, [found for found in surveyed if found])
    counts = np.array(list(tables.values()))
    # Groups that never start from the same state have no probabilities to compare.
    overlap = (counts.any(axis=1).sum(axis=0) > 1).any()
    statistic = float(likelihood_ratio(counts)) if overlap else np.nan
    df = (len(counts) - 1) * counts.shape[1] * (counts.shape[1] - 1)
    by_pair, by_block, block = np.nan, np.nan, None
    if permutations and overlap:
        batches = np.diff([*range(0, permutations, _BATCH), permutations])
        by_pair = _p_value(statistic, (_shuffle_pairs(counts, size, rng) for size in batches))
        if all(surveyed) and (blocks := _blocks([found for found in surveyed if found])):
            block, cells, members = blocks
            shuffled = (_shuffle_blocks(cells, members, size, rng) for size in batches)
            by_block = _p_value(statistic, shuffled)
    return HomogeneityTest(
        groups=dict(zip(tables, counts.sum(axis=(1, 2)).tolist(), strict=True)),
        statistic=statistic,
        df=df,
        p_value=float(stats.chi2.sf(statistic, df)),
        permutation_p_value=by_pair,
        block_p_value=by_block,
        block=block,
        permutations=permutations,
    )


def likelihood_ratio(counts: np.ndarray) -> np.ndarray:
    """Twice the log likelihood gained by separate matrices, for `[..., group, to, from]`."""

    def maximum(table: np.ndarray) -> np.ndarray:
        shares = table / np.maximum(table.sum(axis=-2, keepdims=True), 1)
        return special.xlogy(table, shares).sum(axis=(-1, -2))

    return np.maximum(2 * (maximum(counts).sum(axis=-1) - maximum(counts.sum(axis=-3))), 0)


def _named_groups(groups: Any, by: str | None, at: Any) -> dict[str, Any]:
    whole = as_transitions(groups, None)
    if whole is not None and by is not None:
        groups = whole.split(by, at=at)
    elif whole is not None or by is not None or at is not None:
        raise DataError(
            "Give either a list of groups, or one set of surveys with by=, such as "
            "by='region' or by='year', at=2001."
        )
    elif isinstance(groups, str | pd.DataFrame) or not isinstance(groups, Iterable):
        raise DataError("Give a list of two or more count matrices, such as [counts_a, counts_b].")
    items = groups.items() if isinstance(groups, Mapping) else enumerate(groups, start=1)
    named = {str(name): group for name, group in items}
    if len(named) < 2:
        where = f" by {by!r}" if by else ""
        raise DataError(
            f"A test needs two or more groups with transitions, but there are {len(named)}{where}."
        )
    return named


def _check_comparable(tables: dict[str, pd.DataFrame], surveyed: list[Transitions]) -> None:
    first = next(iter(tables.values()))
    for name, table in tables.items():
        if list(table.index) != list(first.index):
            raise DataError(
                f"Group {name} has the states {', '.join(table.index)}, but the first has "
                f"{', '.join(first.index)}. Give every group the same states."
            )
        if not table.to_numpy().any():
            raise DataError(f"Group {name} has no transitions. Leave it out.")
    if len({found.boundaries for found in surveyed}) > 1:
        raise DataError("The groups were classified with different boundaries. Use the same.")


def _p_value(statistic: float, shuffled: Iterable[np.ndarray]) -> float:
    null = np.concatenate([likelihood_ratio(tables) for tables in shuffled])
    # Sparse tables tie often, and rounding must not break the ties.
    as_large = null >= statistic - 1e-8 * max(1, statistic)
    return float((1 + as_large.sum()) / (1 + len(null)))


def _shuffle_pairs(counts: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Deal out each source state's moves again, keeping every group's number of them.

    Dealing without replacement is hypergeometric, so the cost does not grow with the counts.
    """
    tables = np.zeros((size, *counts.shape), dtype=np.int64)
    left = np.tile(counts.sum(axis=0), (size, 1, 1))
    for group in range(len(counts) - 1):
        wanted = np.tile(counts[group].sum(axis=0), (size, 1))
        for to in range(counts.shape[1]):
            dealt = rng.hypergeometric(left[:, to], left[:, to + 1 :].sum(axis=1), wanted)
            tables[:, group, to] = dealt
            wanted -= dealt
        left -= tables[:, group]
    tables[:, -1] = left
    return tables


def _blocks(groups: list[Transitions]) -> tuple[str, np.ndarray, np.ndarray] | None:
    """If each reef, or else each year, lies in one group: its counts and its group."""
    pairs = pd.concat([group.pairs.assign(group=i) for i, group in enumerate(groups)])
    for block in ("reef", "year"):
        members = pairs.groupby(block)["group"]
        if (members.nunique() == 1).all() and members.ngroups > len(groups):
            cells = np.zeros((members.ngroups, len(STATES), len(STATES)))
            moves = [pairs[end].map(STATES.index) for end in ("to", "from")]
            np.add.at(cells, (members.ngroup(), *moves), 1)
            return block, cells, members.first().to_numpy()
    return None


def _shuffle_blocks(
    cells: np.ndarray, members: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    shuffled = rng.permuted(np.tile(members, (size, 1)), axis=1)
    return np.stack([np.tensordot(shuffled == g, cells, 1) for g in np.unique(members)], axis=1)
