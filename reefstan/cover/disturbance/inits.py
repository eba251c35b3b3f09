"""Starting points for the disturbance program.

The posterior has a minor mirror image, with every reef's tempo and its effects reversed. From
Stan's own starts, which scatter the tempos widely, a chain may settle there. Reefs that start
alike take their tempos in the direction that the priors give the effects.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

# The parameters behind each prior that does not share its name with one.
_PARAMETERS = {
    "log_rate": ["mean_log_rate"],
    "log_noise": ["mean_log_reef_noise", "log_site_noise", "log_survey_noise"],
    "tempo_effect": ["tempo_on_rate", "tempo_on_noise"],
}
# Chains differ by this share of each prior's SD.
_SCATTER = 0.3


def initial_values(data: Mapping[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """One chain's value for every parameter, near the centres of the priors in `data`."""
    priors = {k.removeprefix("prior_"): v for k, v in data.items() if k.startswith("prior_")}
    values: dict[str, Any] = {
        name: rng.normal(location, _SCATTER * scale)
        for prior, (location, scale) in priors.items()
        for name in _PARAMETERS.get(prior, [prior])
    }
    reefs, years = data["n_reefs"], data["n_years"]
    return values | {
        "covariate_effect": np.full(data["n_covariates"], values["covariate_effect"]),
        "tempo_z": np.zeros(reefs),
        "capacity_z": rng.normal(size=reefs),
        "year_z": rng.normal(size=(years, data["n_regions"])),
        "drift_raw": rng.normal(size=years),
        "overshoot": np.full(data["n_censored"], 0.1),
    }
