// Surveys drawn from the partial-pooling prior, ignoring the cover seen (Gu 2025, Algorithm 2).
functions {
  #include functions/dynamics.stan
  #include functions/latent_scale.stan
  #include functions/effects.stan
  #include functions/bleaching_observation.stan
  #include functions/bounded_draws.stan
}
data {
  #include data/bleaching_surveys.stan
  #include data/priors.stan
  #include data/effects.stan
}
transformed data {
  #include data/bleaching_index.stan
  #include data/brief_records.stan
}
generated quantities {
  vector[K] population_mean;
  vector[K] reef_sd;
  vector[K] site_sd;
  vector[P] effect;
  for (p in 1 : P) {
    effect[p] = normal_rng(0, effect_scale);
  }
  matrix[I, K] reef_latent = shift_by(effect, reef_covariate, acts_on);
  matrix[J, K] site_latent = shift_by(effect, site_covariate, acts_on);
  for (k in 1 : K) {
    population_mean[k] = bounded_student_t_rng(rate_df[k], rate_location[k], rate_scale[k],
                                               rate_low[k], rate_high[k]);
    reef_sd[k] = bounded_student_t_rng(reef_sd_df[k], reef_sd_location[k], reef_sd_scale[k],
                                       reef_sd_low[k], reef_sd_high[k]);
    site_sd[k] = bounded_student_t_rng(site_sd_df[k], site_sd_location[k], site_sd_scale[k],
                                       site_sd_low[k], site_sd_high[k]);
    real centre = latent_from(population_mean, bounded, rate_low, rate_high)[k];
    reef_latent[ : , k] += to_vector(normal_rng(rep_vector(centre, I), reef_sd[k]));
    site_latent[ : , k] += to_vector(normal_rng(reef_latent[reef, k], site_sd[k]));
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
  matrix[J, K] site_rate = rates_from(site_latent, bounded, rate_low, rate_high);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
  vector[N] y_rep = surveys_rng(fitted, observation_sd, y_sd);
}
