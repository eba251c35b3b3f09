"""Choosing among models of the same data (Spencer and Tanner 2008, Table 1)."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax
from scipy.stats import chi2

from reefstan.errors import DataError
from reefstan.points.data import FixedPoints, label_simulated
from reefstan.points.estimation import Estimate, maximum_likelihood


def compare_models(estimates: Mapping[str, Estimate] | Iterable[Estimate]) -> pd.DataFrame:
    """Rank estimates by AIC, and test each against the saturated model.

    `weight` is the Akaike weight among the rows, and `weight_unsaturated` the weight among
    those that can predict. `deviance` is the likelihood-ratio statistic, on `df` degrees of
    freedom; with none, there is no test and `p_value` is NaN. `doubtful` marks an estimate that
    has `problems`.
    """
    if not isinstance(estimates, Mapping):
        listed = list(estimates)
        estimates = {estimate.model.name: estimate for estimate in listed}
        if len(estimates) < len(listed):
            raise DataError("Two estimates are of the same model. Name them: {name: estimate}.")
    if not estimates:
        raise DataError("There are no estimates to compare. Make them with fit_models.")
    data = next(iter(estimates.values())).data
    if not all(_same_counts(estimate.data, data) for estimate in estimates.values()):
        raise DataError(
            "These estimates are of different data, so their likelihoods cannot be compared. "
            "For the same points grouped in different ways, use compare_aggregations."
        )
    saturated = maximum_likelihood(data, model="saturated")
    table = selection_table(
        [estimate.log_likelihood for estimate in estimates.values()],
        [estimate.parameters for estimate in estimates.values()],
        saturated=(saturated.log_likelihood, saturated.parameters),
    )
    table.insert(0, "model", list(estimates))
    predicts = [estimate.model.name != "saturated" for estimate in estimates.values()]
    table.insert(6, "weight_unsaturated", akaike_weights(table["aic"].where(predicts)))
    table["doubtful"] = [bool(estimate.problems) for estimate in estimates.values()]
    return label_simulated(table.sort_values("aic", ignore_index=True), data.simulated)


def selection_table(
    log_likelihood: ArrayLike, parameters: ArrayLike, saturated: tuple[float, int]
) -> pd.DataFrame:
    """AIC, weights and likelihood-ratio tests; `saturated` is that model's two figures."""
    table = pd.DataFrame({"log_likelihood": log_likelihood, "parameters": parameters})
    table["aic"] = 2 * table["parameters"] - 2 * table["log_likelihood"]
    table["delta_aic"] = table["aic"] - table["aic"].min()
    table["weight"] = akaike_weights(table["aic"])
    table["deviance"] = 2 * (saturated[0] - table["log_likelihood"])
    table["df"] = saturated[1] - table["parameters"]
    table["p_value"] = chi2.sf(table["deviance"], table["df"])
    return table


def akaike_weights(aic: ArrayLike) -> np.ndarray:
    """Weights that sum to 1 over the values that are not NaN."""
    values = np.array(aic, dtype=float)
    if (known := ~np.isnan(values)).any():
        values[known] = softmax(-values[known] / 2)
    return values


def _same_counts(one: FixedPoints, other: FixedPoints) -> bool:
    return np.array_equal(one.transitions, other.transitions) and np.array_equal(
        one.occupied[0], other.occupied[0]
    )
