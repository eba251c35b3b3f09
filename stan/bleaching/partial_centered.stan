// Partial pooling, centred: sites vary about their reef, and reefs about the population.
functions {
  #include functions/dynamics.stan
  #include functions/latent_scale.stan
  #include functions/effects.stan
  #include functions/bleaching_observation.stan
  #include functions/correlated_errors.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/priors.stan
  #include data/effects.stan
  #include data/survey_errors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/visit_index.stan
  #include data/brief_records.stan
}
parameters {
  vector<lower=rate_low, upper=rate_high>[K] population_mean;
  vector<lower=reef_sd_low, upper=reef_sd_high>[K] reef_sd;
  vector<lower=site_sd_low, upper=site_sd_high>[K] site_sd;
  matrix[I, K] reef_latent;
  matrix[J, K] site_latent;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  #include parameters/survey_errors.stan
  vector[P] effect;
}
transformed parameters {
  matrix[J, K] site_rate = rates_from(site_latent, bounded, rate_low, rate_high);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  vector[K] centre = latent_from(population_mean, bounded, rate_low, rate_high);
  matrix[I, K] reef_shift = shift_by(effect, reef_covariate, acts_on);
  matrix[J, K] site_shift = shift_by(effect, site_covariate, acts_on);
  for (k in 1 : K) {
    reef_latent[ : , k] ~ normal(centre[k] + reef_shift[ : , k], reef_sd[k]);
    site_latent[ : , k] ~ normal(reef_latent[reef, k] + site_shift[ : , k], site_sd[k]);
  }
  effect ~ normal(0, effect_scale);
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  #include model/survey_errors.stan
}
generated quantities {
  vector[correlated ? 0 : N] log_lik;
  if (!correlated) {
    log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
  }
}
