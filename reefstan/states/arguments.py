"""Checks of the single numbers that the functions of this family take."""

import numpy as np

from reefstan._util.arguments import chosen_seed
from reefstan._util.arguments import whole_number as whole_number


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(chosen_seed(seed))
