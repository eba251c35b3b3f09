"""Medians and central intervals of draws."""

from numbers import Real
from typing import Any

import numpy as np

from reefstan.errors import DataError


def interval_probabilities(width: float) -> tuple[float, float]:
    """The two quantiles that bound a central interval."""
    if not isinstance(width, Real) or not 0 < width < 1:
        raise DataError(
            f"An interval's width must lie between 0 and 1, such as 0.9, not {width!r}."
        )
    return (1 - width) / 2, (1 + width) / 2


def interval_columns(draws: np.ndarray, width: float, **options: Any) -> dict[str, np.ndarray]:
    """The columns median, lower and upper of draws x ..., flattened: `table.assign(**columns)`.

    `options` go to `numpy.quantile`.
    """
    ends = np.quantile(draws, [0.5, *interval_probabilities(width)], axis=0, **options)
    return dict(zip(("median", "lower", "upper"), ends.reshape(3, -1), strict=True))
