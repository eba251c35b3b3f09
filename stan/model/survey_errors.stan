// The surveys, given `fitted`.
observation_sd ~ student_t(observation_sd_df, observation_sd_location, observation_sd_scale);
if (correlated) {
  rho ~ beta(rho_shapes[1], rho_shapes[2]);
  kappa ~ beta(kappa_shapes[1], kappa_shapes[2]);
  vector[N] departure = y - fitted;
  target += departures_lpdf(departure | observation_sd, rho[1], kappa[1], kept, kept_before,
                            kept_sd, kept_gap, gaps, visit_end, visit_size);
} else {
  y ~ surveys(fitted, observation_sd, y_sd, y_weight);
}
