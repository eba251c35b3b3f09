// Partial pooling, non-centred: the centred model, sampled as standard normal deviations.
functions {
  #include functions/bleaching_ode.stan
  #include functions/bleaching_observation.stan
  #include functions/correlated_errors.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/bleaching_priors.stan
  #include data/survey_errors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/visit_index.stan
  #include data/brief_records.stan
}
parameters {
  vector<lower=rate_low, upper=rate_high>[4] population_mean;
  vector<lower=reef_sd_low, upper=reef_sd_high>[4] reef_sd;
  vector<lower=site_sd_low, upper=site_sd_high>[4] site_sd;
  matrix[I, 4] reef_z;
  matrix[J, 4] site_z;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  #include parameters/survey_errors.stan
}
transformed parameters {
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  for (k in 1 : 4) {
    reef_latent[ : , k] = population_mean[k] + reef_sd[k] * reef_z[ : , k];
    site_latent[ : , k] = reef_latent[reef, k] + site_sd[k] * site_z[ : , k];
  }
  matrix[J, 4] site_rate = positive_rate(site_latent);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  to_vector(reef_z) ~ std_normal();
  to_vector(site_z) ~ std_normal();
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  #include model/survey_errors.stan
}
generated quantities {
  vector[correlated ? 0 : N] log_lik;
  if (!correlated) {
    log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
  }
}
