"""Normal priors by name, as (location, scale)."""

import math
from collections.abc import Mapping, Sequence

from reefstan.errors import DataError, check_choice

NormalPriors = dict[str, tuple[float, float]]


def checked_priors(
    changes: Mapping[str, Sequence[float]] | None, defaults: NormalPriors
) -> NormalPriors:
    """The default priors with the user's `changes`."""
    priors = dict(defaults)
    if changes is not None and not isinstance(changes, Mapping):
        raise DataError(
            "This model takes priors as a mapping, such as "
            f"{dict([next(iter(defaults.items()))])}, not {changes!r}."
        )
    for name, pair in (changes or {}).items():
        check_choice("A prior's name", name, defaults)
        try:
            location, scale = (float(number) for number in pair)
        except (TypeError, ValueError):
            location = scale = math.nan
        if isinstance(pair, str) or not (math.isfinite(location) and 0 < scale < math.inf):
            raise DataError(
                f"The prior {name!r} must be (location, scale) with a positive scale, not {pair!r}."
            )
        priors[name] = (location, scale)
    return priors
