// Partial pooling with correlated errors: the model of partial_noncentered.stan, sampled about the
// level of cover at which the surveys hold each site. See functions/near_level.stan.
functions {
  #include functions/bleaching_ode.stan
  #include functions/effects.stan
  #include functions/bleaching_observation.stan
  #include functions/correlated_errors.stan
  #include functions/ridge.stan
  #include functions/near_level.stan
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
  #include data/reef_index.stan
  #include data/knees.stan
  #include data/level_guides.stan
}
parameters {
  // The multipliers are rough posterior SDs, which spares warm-up its slowest iterations. On a log
  // scale, its first steps could throw a mean into the hundreds, and the chain would stay there.
  vector<multiplier=0.1>[4] population_mean_raw;
  vector<multiplier=0.1>[4] reef_sd_raw;
  vector<multiplier=0.05>[4] site_sd_raw;
  matrix[I, 4] reef_raw;
  matrix[J, 4] site_raw;
  vector<lower=0.01, upper=0.99>[J] initial_cover;
  #include parameters/survey_errors.stan
  vector[P] effect;
}
transformed parameters {
  vector[4] reef_sd = soft_bounded(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee);
  vector[4] site_sd = soft_bounded(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee);
  vector[4] population_mean;
  matrix[I, 4] reef_latent = shift_by(effect, reef_covariate, acts_on);
  matrix[J, 4] site_latent = shift_by(effect, site_covariate, acts_on);
  real log_slope; // the log Jacobian of those three. Each is placed given the ones before it.
  real deviation_squared; // the sum over the reefs' and sites' standard normal deviations
  {
    // Twice the error of the surveys' mean, since a pull that is too strong does the more harm.
    vector[J] level_sd = 2 * observation_sd[which_sd]
                         ./ sqrt(resurveyed * (1 - square(rho[1]))
                                 + later_surveys * square(1 - rho[1]));

    // The population's growth is measured from what its other rates ask for.
    vector[4] mean_raw = population_mean_raw;
    vector[4] centre = soft_bounded(mean_raw, rate_low, rate_high, rate_knee);
    vector[4] scatter = square(reef_sd) + square(site_sd);
    vector[2] asked = growth_for_level(centre, scatter, initial_cover, level_sd, guide,
                                       rate_location[1], rate_scale[1]);
    mean_raw[1] = asked[1] - rate_low[1] + asked[2] * population_mean_raw[1];
    population_mean = soft_bounded(mean_raw, rate_low, rate_high, rate_knee);

    // Each deviation has a part towards more cover, which the surveys pin down, and a part aside.
    vector[4] reef_way = towards_more_cover(reef_sd), site_way = towards_more_cover(site_sd);
    vector[4] reef_move = reef_sd .* reef_way, site_move = site_sd .* site_way;
    vector[I] reef_along = reef_raw * reef_way;
    vector[J] site_along = site_raw * site_way;
    matrix[I, 4] reef_aside = reef_raw - reef_along * reef_way';
    matrix[J, 4] site_aside = site_raw - site_along * site_way';
    reef_latent += rep_matrix(population_mean', I) + reef_aside .* rep_matrix(reef_sd', I);
    site_latent += reef_latent[reef] + site_aside .* rep_matrix(site_sd', J);

    matrix[4, 2] moves = append_col(reef_move, site_move);
    matrix[I, 2] reef_far = distance_near_level(reef_along, site_latent, moves, initial_cover,
                                                level_sd, guide, reef, sites_by_reef, last_site);
    matrix[I, 4] reef_moved = reef_far[ : , 1] * reef_move';
    reef_latent += reef_moved;
    site_latent += reef_moved[reef];

    moves = append_col(site_move, zeros_vector(4));
    matrix[J, 2] site_far = distance_near_level(site_along, site_latent, moves, initial_cover,
                                                level_sd, guide, each_site, each_site, each_site);
    site_latent += site_far[ : , 1] * site_move';

    log_slope = soft_bounded_log_slope(mean_raw, rate_low, rate_high, rate_knee)
                + log(asked[2]) + sum(reef_far[ : , 2]) + sum(site_far[ : , 2]);
    deviation_squared = dot_self(reef_far[ : , 1]) + dot_self(to_vector(reef_aside))
                        + dot_self(site_far[ : , 1]) + dot_self(to_vector(site_aside));
  }
  matrix[J, 4] site_rate = positive_rate(site_latent);
  vector[N] fitted = site_cover(site_rate, initial_cover, brief, lasting, years, steps, adaptive,
                                stiff, tolerance)[y_place];
}
model {
  target += soft_bounded_log_slope(reef_sd_raw, reef_sd_low, reef_sd_high, reef_sd_knee)
            + soft_bounded_log_slope(site_sd_raw, site_sd_low, site_sd_high, site_sd_knee)
            + log_slope;

  population_mean ~ student_t(rate_df, rate_location, rate_scale);
  reef_sd ~ student_t(reef_sd_df, reef_sd_location, reef_sd_scale);
  site_sd ~ student_t(site_sd_df, site_sd_location, site_sd_scale);
  target += -0.5 * deviation_squared;
  effect ~ normal(0, effect_scale);
  initial_cover ~ beta(initial_cover_a, initial_cover_b);
  #include model/survey_errors.stan
}
