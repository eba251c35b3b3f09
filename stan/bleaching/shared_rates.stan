// Complete pooling of the rates alone: every site starts from a cover of its own.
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
  #include data/brief_records.stan
}
parameters {
  vector<lower=rate_low, upper=rate_high>[K] population_rate;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  #include parameters/survey_errors.stan
}
transformed parameters {
  vector[N] fitted;
  {
    matrix[J, K] site_rate = rep_matrix(population_rate', J);
    fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive, stiff,
                        tolerance)[y_place];
  }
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
