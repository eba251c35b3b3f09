"""Normal priors, as (location, scale), and the model's two constants."""

from reefstan.cover.normal_priors import NormalPriors

# Of the beta distribution of one disturbance's survival. Left free, it trades off against
# the mean survival and the rate, and mild disturbances become indistinguishable from none.
CONCENTRATION = 15.0
# The level, about 16% cover, at which a survey's error is `survey_noise`.
USUAL_LEVEL = 3.0

DEFAULT_PRIORS: NormalPriors = {
    "log_growth": (-2.5, 1.0),
    "logit_capacity": (0.0, 1.5),
    "log_rate": (-2.0, 0.7),
    "log_aftermath": (0.5, 0.7),
    "logit_severe_share": (-1.5, 0.7),
    # These two are what "mild" and "severe" mean, so they are narrow enough not to swap.
    "logit_mild_survival": (2.0, 0.3),
    "logit_severe_survival": (0.0, 0.3),
    "log_noise": (-2.3, 0.7),
    "noise_slope": (0.2, 0.2),
    "momentum": (0.2, 0.25),
    "logit_momentum_memory": (0.0, 1.0),
    "log_patchiness": (-1.0, 0.7),
    # Centred above zero, or the tempo's sign would be ambiguous when growth barely varies.
    "tempo_effect": (0.4, 0.3),
    "covariate_effect": (0.0, 0.5),
    "log_tempo_sd": (-0.7, 0.5),
    "log_capacity_sd": (-0.7, 0.5),
    "log_year_sd": (-0.7, 0.5),
    "log_drift_sd": (-2.0, 0.4),
}
