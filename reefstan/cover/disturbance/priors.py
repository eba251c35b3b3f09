"""Normal priors, as (location, scale)."""

import math
from collections.abc import Mapping, Sequence

from reefstan.errors import DataError, check_choice

DEFAULT_PRIORS: dict[str, tuple[float, float]] = {
    "log_growth": (-2.5, 1.0),
    "logit_capacity": (0.0, 1.5),
    "log_rate": (-2.0, 0.7),
    "log_aftermath": (0.5, 0.7),
    "logit_severe_share": (-1.5, 0.7),
    # These two are what "mild" and "severe" mean, so they are narrow enough not to swap.
    "logit_mild_survival": (2.0, 0.3),
    "logit_severe_survival": (0.0, 0.3),
    "log_noise": (-2.3, 0.7),
    "log_patchiness": (-1.0, 0.7),
    # Centred above zero, or the tempo's sign would be ambiguous when growth barely varies.
    "tempo_effect": (0.4, 0.3),
    "covariate_effect": (0.0, 0.5),
    "log_tempo_sd": (-0.7, 0.5),
    "log_capacity_sd": (-0.7, 0.5),
    "log_year_sd": (-0.7, 0.5),
}


def checked_priors(changes: Mapping[str, Sequence[float]] | None) -> dict[str, tuple[float, float]]:
    """The default priors with the user's `changes`."""
    priors = dict(DEFAULT_PRIORS)
    if changes is not None and not isinstance(changes, Mapping):
        raise DataError(
            "The disturbance model takes priors as a mapping, such as "
            f"{{'log_growth': (-2.0, 0.5)}}, not {changes!r}."
        )
    for name, pair in (changes or {}).items():
        check_choice("A prior's name", name, DEFAULT_PRIORS)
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
