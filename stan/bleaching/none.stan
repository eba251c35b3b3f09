// No pooling: every site has rates of its own.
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
  matrix<lower=rep_matrix(rate_low', J), upper=rep_matrix(rate_high', J)>[J, 4] site_rate;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  vector<lower=observation_sd_low, upper=observation_sd_high>[S] observation_sd;
}
transformed parameters {
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  for (k in 1 : 4) {
    site_rate[ : , k] ~ student_t(rate_df[k], rate_location[k], rate_scale[k]);
  }
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  observation_sd ~ student_t(observation_sd_df, observation_sd_location, observation_sd_scale);
  y ~ surveys(fitted, observation_sd, y_sd, y_weight);
}
generated quantities {
  vector[N] log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
}
