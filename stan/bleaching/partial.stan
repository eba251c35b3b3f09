// Partial pooling: the model of partial_noncentered.stan, sampled along the ridge on which the
// surveys hold each reef's growth and bleaching rates. See functions/near_ridge.stan.
functions {
  #include functions/bleaching_ode.stan
  #include functions/effects.stan
  #include functions/bleaching_observation.stan
  #include functions/correlated_errors.stan
  #include functions/ridge.stan
  #include functions/near_ridge.stan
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
  #include data/ridge_index.stan
  #include data/ridge_guides.stan
}
parameters {
  // The multipliers are rough posterior SDs, which spares warm-up its slowest iterations.
  vector<multiplier=0.1>[4] population_mean_raw;
  vector<multiplier=0.1>[4] reef_sd_raw;
  vector<multiplier=0.05>[4] site_sd_raw;
  matrix[I, 4] reef_raw;
  matrix[J, 4] site_z;
  vector<multiplier=0.1>[J] initial_cover_raw;
  #include parameters/survey_errors.stan
  vector[P] effect;
}
transformed parameters {
  vector[4] reef_sd = soft_bounded(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee);
  vector[4] site_sd = soft_bounded(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee);
  vector[J] initial_cover = soft_bounded(initial_cover_raw, cover_low, cover_high, cover_knee);
  vector[4] population_mean;
  matrix[I, 4] reef_z;
  real log_slope; // the log Jacobian of those two
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  {
    matrix[J, 4] site_offset = site_z .* rep_matrix(site_sd', J);
    matrix[I, 4] reef_shift = shift_by(effect, reef_covariate, acts_on);
    if (P > 0) {
      site_offset += reef_shift[reef] + shift_by(effect, site_covariate, acts_on);
    }
    vector[J] start = correlated ? initial_cover : first_cover;
    matrix[I + 1, 5] placed = near_ridge(population_mean_raw, reef_raw, reef_sd, site_offset, start,
                                         rate_low, rate_high, rate_knee, site_guide, reef_guide,
                                         discount, correlated, reef, sites_by_reef, last_site,
                                         site_count);
    population_mean = placed[1, 1 : 4]';
    reef_z = placed[2 : , 1 : 4];
    log_slope = sum(placed[ : , 5]);
    for (k in 1 : 4) {
      reef_latent[ : , k] = population_mean[k] + reef_sd[k] * reef_z[ : , k];
      site_latent[ : , k] = reef_latent[reef, k] + site_offset[ : , k];
    }
    if (P > 0) {
      reef_latent += reef_shift;
    }
  }
  matrix[J, 4] site_rate = positive_rate(site_latent);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  target += soft_bounded_log_slope(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee)
            + soft_bounded_log_slope(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee)
            + soft_bounded_log_slope(initial_cover_raw, cover_low, cover_high, cover_knee)
            + log_slope;

  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  to_vector(reef_z) ~ std_normal();
  to_vector(site_z) ~ std_normal();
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
