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
  #include data/brief_records.stan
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
  matrix[J, 4] site_rate;
  real log_slope; // the log Jacobian of reef_z, up to a constant
  {
    vector[I] raw_1 = reef_raw[ : , 1];
    vector[I] raw_3 = reef_raw[ : , 3];

    // Recovery and mortality first, since they decide where the ridge lies.
    vector[I] spread_3 = sqrt(square(reef_sd[3]) + square(usual_width[1]));
    vector[I] spread_4 = sqrt(square(reef_sd[4]) + square(usual_width[2]));
    vector[I] gap_3 = rep_vector(usual[1], I) - population_mean[3];
    vector[I] z_3 = pulled(stretched(raw_3), reef_sd[3] * gap_3, usual_width[1], spread_3);
    vector[I] gap_4 = rep_vector(usual[2], I) - population_mean[4];
    vector[I] z_4 = pulled(reef_raw[ : , 4], reef_sd[4] * gap_4, usual_width[2], spread_4);
    vector[J] gamma = positive_rate((population_mean[3] + reef_sd[3] * z_3)[reef]
                                    + site_sd[3] * site_z[ : , 3]);
    vector[J] mu = positive_rate((population_mean[4] + reef_sd[4] * z_4)[reef]
                                 + site_sd[4] * site_z[ : , 4]);

    // Each reef's ridge, and how far the population's rates are from it.
    vector[J] alpha_offset = site_sd[1] * site_z[ : , 1];
    vector[J] beta_offset = site_sd[2] * site_z[ : , 2];
    matrix[J, 2] line = ridge(gamma, mu, level, free_space, first_cover, discount);
    vector[I] slope = reef_mean(line[ : , 2], sites_by_reef, last_site, site_count);
    vector[I] intercept = reef_mean(line[ : , 1] + line[ : , 2] .* beta_offset - alpha_offset,
                                    sites_by_reef, last_site, site_count);
    vector[I] width = ridge_width .* sqrt(1 + square(slope));
    vector[I] gap = intercept + slope * population_mean[2] - population_mean[1];

    // Then bleaching, which moves along the ridge, and growth, which moves across it.
    vector[I] along = reef_sd[2] * slope;
    vector[I] spread_1 = sqrt(square(reef_sd[1]) + square(width));
    vector[I] spread_2 = sqrt(square(along) + square(spread_1));
    vector[I] z_2 = pulled(reef_raw[ : , 2], -along .* gap, spread_1, spread_2);
    vector[I] z_1 = pulled(stretched(raw_1), reef_sd[1] * (gap + along .* z_2), width, spread_1);
    vector[J] alpha = positive_rate((population_mean[1] + reef_sd[1] * z_1)[reef] + alpha_offset);
    vector[J] beta = positive_rate((population_mean[2] + reef_sd[2] * z_2)[reef] + beta_offset);

    reef_z = append_col(append_col(z_1, z_2), append_col(z_3, z_4));
    site_rate = append_col(append_col(alpha, beta), append_col(gamma, mu));
    log_slope = sum(log(stretched_slope(raw_1) .* stretched_slope(raw_3) .* width
                        ./ (spread_2 .* spread_3 .* spread_4)));
  }
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  target += soft_bounded_log_slope(population_mean_raw, rate_low, rate_high, rate_knee)
            + soft_bounded_log_slope(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee)
            + soft_bounded_log_slope(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee)
            + log_slope;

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
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  for (k in 1 : 4) {
    reef_latent[ : , k] = population_mean[k] + reef_sd[k] * reef_z[ : , k];
    site_latent[ : , k] = reef_latent[reef, k] + site_sd[k] * site_z[ : , k];
  }
  vector[N] log_lik = surveys_log_lik(y, fitted, observation_sd, y_sd);
}
