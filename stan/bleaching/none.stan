// No pooling: every site has rates of its own.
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
  matrix<lower=rep_matrix(rate_low', J), upper=rep_matrix(rate_high', J)>[J, K] site_rate;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  #include parameters/survey_errors.stan
}
transformed parameters {
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  for (k in 1 : K) {
    site_rate[ : , k] ~ student_t(rate_df[k], rate_location[k], rate_scale[k]);
  }
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  #include model/survey_errors.stan
}
generated quantities {
  vector[correlated ? 0 : N] log_lik;
  if (!correlated) {
    log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
  }
}
