// Covariates on the means of the rates. They are centred, and scaled to share one prior.
int<lower=0> P; // effects
matrix[I, P] reef_covariate; // each reef's mean over its sites
matrix[J, P] site_covariate; // each site's difference from that
matrix<lower=0, upper=1>[P, K] acts_on; // 1 in the column of each effect's rate
real<lower=0> effect_scale; // of a normal prior
