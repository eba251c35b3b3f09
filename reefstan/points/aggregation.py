"""Compare fits to the same points at different levels of aggregation (Clancy et al. 2010)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from reefstan.errors import DataError
from reefstan.points.data import FixedPoints, label_simulated
from reefstan.points.estimation import Estimate
from reefstan.points.projection import Projection
from reefstan.points.selection import akaike_weights


def compare_aggregations(estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """Rank estimates at nested levels by their AIC for the most detailed data.

    Likelihoods of differently grouped data are not comparable as they stand. So a coarse model
    is completed with the claim that its grouping makes: the detail does not matter, and a point
    in a group is each of the group's states with a fixed probability.
    """
    if not estimates:
        raise DataError("There are no estimates to compare. Give {name: estimate}.")
    finest = max((estimate.data for estimate in estimates.values()), key=lambda d: len(d.states))
    records = finest.occupied[0] + finest.transitions.sum(axis=(0, 2))
    rows = []
    for name, estimate in estimates.items():
        merge = _merging(finest, estimate.data)
        within = xlogy(records, records / np.maximum(merge.T @ merge @ records, 1)).sum()
        rows.append(
            {
                "level": name,
                "model": estimate.model.name,
                "states": len(merge),
                "log_likelihood": estimate.log_likelihood + within,
                "parameters": estimate.parameters + len(finest.states) - len(merge),
            }
        )
    table = pd.DataFrame(rows)
    table["aic"] = 2 * table["parameters"] - 2 * table["log_likelihood"]
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = akaike_weights(table["aic"])
    return label_simulated(table.sort_values("aic", ignore_index=True), finest.simulated)


def compare_projections(
    projections: Mapping[str, Projection], *, width: float = 0.9
) -> pd.DataFrame:
    """Final cover of the coarsest level's states under each level, and its number of outcomes."""
    tables = []
    for name, merged in at_coarsest_level(projections).items():
        summary = merged.summary(width=width)
        final = summary[summary["time"] == merged.times[-1]]
        outcomes = projections[name].outcome_labels().max()
        tables.append(final.assign(level=name, outcomes=outcomes))
    table = pd.concat(tables, ignore_index=True)
    first = ["level", "outcomes"]
    return table[first + [column for column in table if column not in first]]


def at_coarsest_level(projections: Mapping[str, Projection]) -> dict[str, Projection]:
    """Each projection with its states summed into those of the coarsest."""
    if not projections:
        raise DataError("There are no projections to compare. Give {name: fit.project(years)}.")
    coarsest = min((each.data for each in projections.values()), key=lambda d: len(d.states))
    return {
        name: replace(each, cover=each.cover @ _merging(each.data, coarsest).T, data=coarsest)
        for name, each in projections.items()
    }


def _merging(fine: FixedPoints, coarse: FixedPoints) -> np.ndarray:
    """The 0/1 matrix [coarse, fine] that turns the fine counts into the coarse ones."""
    merge = np.array(
        [
            [set(fine.members[state]) <= set(coarse.members[group]) for state in fine.states]
            for group in coarse.states
        ],
        dtype=int,
    )
    if (straddling := merge.sum(axis=0) != 1).any():
        raise DataError(
            f"The levels are not nested: {fine.states[straddling.argmax()]!r} is not within one of "
            f"{list(coarse.states)}. Make the coarser data with the finer data's aggregate()."
        )
    if not np.array_equal(merge @ fine.transitions @ merge.T, coarse.transitions):
        raise DataError(
            "The levels count different points or dates. Make the coarser data with the finer "
            "data's aggregate()."
        )
    return merge
