// Transformed data: rough summaries of the surveys, from which `ridge` guesses each reef's rates.

// Where soft_bounded bends: a share of the prior's spread, or of the default prior's if that is less.
vector[4] rate_knee;
vector[4] reef_sd_knee;
vector[4] site_sd_knee;
{
  real rate_share = 0.1, reef_share = 0.3, site_share = 0.07;
  real rate_spread = 0.2, sd_spread = 0.15;
  rate_knee = rate_share * fmin(fmin(rate_scale, rate_high - rate_low), rate_spread);
  reef_sd_knee = reef_share * fmin(fmin(reef_sd_scale, reef_sd_high - reef_sd_low), sd_spread);
  site_sd_knee = site_share * fmin(fmin(site_sd_scale, site_sd_high - site_sd_low), sd_spread);
}

real discount = 0.15; // per year
vector[J] first_cover = rep_vector(0.5, J);
vector[J] level = rep_vector(0.5, J);
vector[J] free_space;
vector[I] ridge_width; // in growth or bleaching, per year
// Where surveys usually leave a reef's recovery and mortality, and how loosely.
array[2] real usual = {0.0, 0.25};
array[2] vector[I] usual_width;
array[J] int sites_by_reef = sort_indices_asc(reef);
array[I] int last_site; // each reef's last position in sites_by_reef
vector[I] site_count = zeros_vector(I);
{
  vector[J] mean_square = square(level);
  vector[I] evidence = rep_vector(1e-9, I);
  for (n in 1 : N) {
    int j = y_cell[n] - (y_age[n] - 1) * J;
    if (y_age[n] == 1) {
      first_cover[j] = fmin(fmax(y[n], 0.05), 0.95);
      level[j] = y[n];
      mean_square[j] = square(y[n]);
    } else {
      // Cover steps to this survey's value halfway from the one before.
      real later = exp(-discount * (0.5 * (y_age[n - 1] + y_age[n]) - 1));
      level[j] += later * (y[n] - y[n - 1]);
      mean_square[j] += later * (square(y[n]) - square(y[n - 1]));
      evidence[reef[j]] += y_weight[n];
    }
  }
  free_space = fmax(1 - mean_square ./ fmax(level, 1e-6), 0.05);
  // Above the initial bleached cover, or the ridge would leave no healthy coral.
  level = fmax(level, first_cover .* (1 - 0.5 * first_cover));
  // Each width is an error that no surveys remove, and that of one survey, which they do.
  real ridge_floor = 0.12, recovery_floor = 0.25, mortality_floor = 0.08;
  real ridge_error = 0.5, recovery_error = 1.3, mortality_error = 0.5;
  ridge_width = sqrt(square(ridge_floor) + square(ridge_error) ./ evidence);
  usual_width[1] = sqrt(square(recovery_floor) + square(recovery_error) ./ evidence);
  usual_width[2] = sqrt(square(mortality_floor) + square(mortality_error) ./ evidence);
  for (at in 1 : J) {
    last_site[reef[sites_by_reef[at]]] = at;
    site_count[reef[at]] += 1;
  }
}
