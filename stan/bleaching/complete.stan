// Complete pooling: every site follows one trajectory from its own first survey.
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
}
parameters {
  vector<lower=rate_low, upper=rate_high>[4] population_rate;
  real<lower=0.01, upper=0.99> initial_cover;
  vector<lower=observation_sd_low, upper=observation_sd_high>[S] observation_sd;
}
transformed parameters {
  vector[N] fitted = to_vector(total_cover([population_rate'], [initial_cover]', T - 1, steps,
                                           adaptive, stiff, tolerance))[y_age];
}
model {
  population_rate ~ student_t(rate_df, rate_location, rate_scale);
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  observation_sd ~ student_t(observation_sd_df, observation_sd_location, observation_sd_scale);
  y ~ surveys(fitted, observation_sd, y_sd, y_weight);
}
generated quantities {
  vector[N] log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
}
