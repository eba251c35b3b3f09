// Surveys drawn from the partial-pooling prior, ignoring the cover seen (Gu 2025, Algorithm 2).
functions {
  #include functions/bleaching_ode.stan
  #include functions/bleaching_observation.stan
  #include functions/bounded_draws.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/bleaching_priors.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/brief_records.stan
}
generated quantities {
  vector[4] population_mean;
  vector[4] reef_sd;
  vector[4] site_sd;
  matrix[I, 4] reef_latent;
  matrix[J, 4] site_latent;
  for (k in 1 : 4) {
    population_mean[k] = bounded_student_t_rng(rate_df[k], rate_location[k], rate_scale[k],
                                               rate_low[k], rate_high[k]);
    reef_sd[k] = bounded_student_t_rng(reef_sd_df[k], reef_sd_location[k], reef_sd_scale[k],
                                       reef_sd_low[k], reef_sd_high[k]);
    site_sd[k] = bounded_student_t_rng(site_sd_df[k], site_sd_location[k], site_sd_scale[k],
                                       site_sd_low[k], site_sd_high[k]);
    reef_latent[ : , k] = to_vector(normal_rng(rep_vector(population_mean[k], I), reef_sd[k]));
    site_latent[ : , k] = to_vector(normal_rng(reef_latent[reef, k], site_sd[k]));
  }
  vector[J] initial_cover;
  for (j in 1 : J) {
    initial_cover[j] = bounded_beta_rng(initial_cover_a, initial_cover_b, 0.01, 0.99);
  }
  vector[S] observation_sd;
  for (s in 1 : S) {
    observation_sd[s] = bounded_student_t_rng(observation_sd_df, observation_sd_location,
                                              observation_sd_scale, observation_sd_low,
                                              observation_sd_high);
  }
  matrix[J, 4] site_rate = positive_rate(site_latent);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
  vector[N] y_rep = surveys_rng(fitted, observation_sd, y_sd);
}
