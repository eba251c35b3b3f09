// Complete pooling: every site follows one trajectory from its own first survey.
functions {
  #include functions/dynamics.stan
  #include functions/bleaching_observation.stan
  #include functions/correlated_errors.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/priors.stan
  #include data/survey_errors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/visit_index.stan
}
parameters {
  vector<lower=rate_low, upper=rate_high>[K] population_rate;
  real<lower=0.01, upper=0.99> initial_cover;
  #include parameters/survey_errors.stan
}
transformed parameters {
  vector[N] fitted = to_vector(total_cover([population_rate'], [initial_cover]', T - 1, steps,
                                           adaptive, stiff, tolerance))[y_age];
}
model {
  population_rate ~ student_t(rate_df, rate_location, rate_scale);
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  #include model/survey_errors.stan
}
generated quantities {
  vector[correlated ? 0 : N] log_lik;
  if (!correlated) {
    log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
  }
}
