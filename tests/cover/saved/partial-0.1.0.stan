// Partial pooling: the model of partial_noncentered.stan, sampled along the ridge on which the
// surveys hold each reef's growth and bleaching rates. See functions/ridge.stan.
functions {
  #include functions/bleaching_ode.stan
  #include functions/bleaching_observation.stan
  #include functions/ridge.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/bleaching_priors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/ridge_index.stan
}
parameters {
  // The multipliers are rough posterior SDs, which spares warm-up its slowest iterations.
  vector<multiplier=0.1>[4] population_mean_raw;
  vector<multiplier=0.1>[4] reef_sd_raw;
  vector<multiplier=0.05>[4] site_sd_raw;
  matrix[I, 4] reef_raw;
  matrix[J, 4] site_z;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  vector<lower=observation_sd_low, upper=observation_sd_high>[S] observation_sd;
}
transformed parameters {
  vector[4] population_mean = soft_bounded(population_mean_raw, rate_low, rate_high, rate_knee);
  vector[4] reef_sd = soft_bounded(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee);
  vector[4] site_sd = soft_bounded(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee);
  matrix[I, 4] reef_z;
  matrix[I, 4] pull;
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  matrix[J, 4] site_rate;
  {
    matrix[J, 4] deviation = diag_post_multiply(site_z, site_sd);

    // Recovery and mortality first, since they decide where the ridge lies.
    for (k in 3 : 4) {
      pull[ : , k] = reef_sd[k] ./ usual_width[k - 2];
      reef_z[ : , k] = pulled(reef_raw[ : , k], pull[ : , k],
                              (usual[k - 2] - population_mean[k]) ./ usual_width[k - 2]);
      reef_latent[ : , k] = population_mean[k] + reef_sd[k] * reef_z[ : , k];
      site_latent[ : , k] = reef_latent[reef, k] + deviation[ : , k];
    }
    matrix[J, 2] gamma_mu = positive_rate(site_latent[ : , 3 : 4]);
    matrix[J, 2] line = ridge(gamma_mu[ : , 1], gamma_mu[ : , 2], level, free_space, first_cover,
                              discount);
    vector[I] slope = reef_mean(line[ : , 2], sites_by_reef, last_site, site_count);
    vector[I] intercept = reef_mean(line[ : , 1] + line[ : , 2] .* deviation[ : , 2]
                                    - deviation[ : , 1], sites_by_reef, last_site, site_count);
    vector[I] width = ridge_width .* sqrt(1 + square(slope));

    // Then bleaching, which moves along the ridge.
    vector[I] slack = sqrt(square(reef_sd[1]) + square(width));
    pull[ : , 2] = reef_sd[2] * slope ./ slack;
    reef_z[ : , 2] = pulled(reef_raw[ : , 2], pull[ : , 2],
                            (population_mean[1] - intercept - slope * population_mean[2]) ./ slack);
    reef_latent[ : , 2] = population_mean[2] + reef_sd[2] * reef_z[ : , 2];

    // Then growth, which moves across it.
    pull[ : , 1] = reef_sd[1] ./ width;
    reef_z[ : , 1] = pulled(reef_raw[ : , 1], pull[ : , 1],
                            (intercept + slope .* reef_latent[ : , 2] - population_mean[1]) ./ width);
    reef_latent[ : , 1] = population_mean[1] + reef_sd[1] * reef_z[ : , 1];

    site_latent[ : , 1 : 2] = reef_latent[reef, 1 : 2] + deviation[ : , 1 : 2];
    site_rate = append_col(positive_rate(site_latent[ : , 1 : 2]), gamma_mu);
  }
  vector[N] fitted = to_vector(total_cover(site_rate, initial_cover, T - 1, steps, adaptive, stiff,
                                           tolerance))[y_cell];
}
model {
  target += soft_bounded_log_slope(population_mean_raw, rate_low, rate_high, rate_knee)
            + soft_bounded_log_slope(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee)
            + soft_bounded_log_slope(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee)
            + pulled_log_slope(to_vector(pull));

  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  to_vector(reef_z) ~ std_normal();
  to_vector(site_z) ~ std_normal();
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  observation_sd ~ student_t(observation_sd_df, observation_sd_location, observation_sd_scale);
  y ~ surveys(fitted, observation_sd, y_sd, y_weight);
}
generated quantities {
  vector[N] log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
}
