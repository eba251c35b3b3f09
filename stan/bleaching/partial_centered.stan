// Partial pooling, centred: sites vary about their reef, and reefs about the population.
functions {
  #include functions/bleaching_ode.stan
  #include functions/bleaching_observation.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/bleaching_priors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/brief_records.stan
}
parameters {
  vector<lower=rate_low, upper=rate_high>[4] population_mean;
  vector<lower=reef_sd_low, upper=reef_sd_high>[4] reef_sd;
  vector<lower=site_sd_low, upper=site_sd_high>[4] site_sd;
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  vector<lower=observation_sd_low, upper=observation_sd_high>[S] observation_sd;
}
transformed parameters {
  matrix[J, 4] site_rate = positive_rate(site_latent);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  for (k in 1 : 4) {
    reef_latent[ : , k] ~ normal(population_mean[k], reef_sd[k]);
    site_latent[ : , k] ~ normal(reef_latent[reef, k], site_sd[k]);
  }
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  observation_sd ~ student_t(observation_sd_df, observation_sd_location, observation_sd_scale);
  y ~ surveys(fitted, observation_sd, y_sd, y_weight);
}
generated quantities {
  vector[N] log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
}
