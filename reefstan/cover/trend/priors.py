"""Normal priors, as (location, scale). SDs are of levels, which are close to logits."""

from reefstan.cover.normal_priors import NormalPriors

DEFAULT_PRIORS: NormalPriors = {
    "log_reef_sd": (-0.9, 0.7),
    "log_reef_departure_sd": (-1.0, 0.7),
    "log_site_sd": (-1.3, 0.7),
    "log_site_departure_sd": (-1.6, 0.7),
    "log_noise_sd": (-2.0, 0.7),
    "logit_persistence": (1.0, 0.8),
    "log_spread": (0.0, 0.25),
    "log_region_sd": (-1.0, 0.7),
    "log_step_sd": (-2.8, 0.7),
    # One step in 40 is seven times the typical one or more, so a sudden loss stays sharp.
    "log_step_size": (0.0, 1.0),
    # The programme's level in its first year: 17% cover, and likely from 0% to 80%.
    "start": (2.4, 1.5),
}
