// The coordinates of partial.stan, built from the pieces in ridge.stan. Each rate is placed given
// those before it, so the Jacobian is triangular. data/ridge_guides.stan describes the guides.
//
// Row 1 of the result is the population's mean, and each further row a reef's standard normal
// deviation. The columns are the four rates, and then the row's log Jacobian, up to a constant.
matrix near_ridge(vector mean_raw, matrix reef_raw, vector reef_sd, matrix site_offset, vector N0,
                  data vector low, data vector high, data vector knee, data matrix site_guide,
                  data matrix reef_guide, data real discount, int follow, array[] int reef,
                  array[] int sites_by_reef, array[] int last_site, data vector site_count) {
  int I = rows(reef_raw);
  int J = rows(site_offset);
  int growth = 1, bleaching = 2, recovery = 3, mortality = 4;
  vector[4] centre = soft_bounded(mean_raw, low, high, knee);
  vector[I] raw_growth = reef_raw[ : , growth];
  vector[I] raw_recovery = reef_raw[ : , recovery];

  // Recovery and mortality first, since they decide where the ridge lies.
  vector[I] spread_recovery = sqrt(square(reef_sd[recovery]) + square(reef_guide[ : , 2]));
  vector[I] spread_mortality = sqrt(square(reef_sd[mortality]) + square(reef_guide[ : , 3]));
  vector[I] z_recovery = pulled(stretched(raw_recovery),
                                reef_sd[recovery] * (reef_guide[ : , 4] - centre[recovery]),
                                reef_guide[ : , 2], spread_recovery);
  vector[I] z_mortality = pulled(reef_raw[ : , mortality],
                                 reef_sd[mortality] * (reef_guide[ : , 5] - centre[mortality]),
                                 reef_guide[ : , 3], spread_mortality);
  vector[J] gamma = positive_rate((centre[recovery] + reef_sd[recovery] * z_recovery)[reef]
                                  + site_offset[ : , recovery]);
  vector[J] mu = positive_rate((centre[mortality] + reef_sd[mortality] * z_mortality)[reef]
                               + site_offset[ : , mortality]);

  // The growth that each reef's ridge asks for, at the population's bleaching.
  matrix[J, 2] line = ridge_line(gamma, mu, N0, site_guide[ : , 1], site_guide[ : , 2],
                                 site_guide[ : , 3], discount);
  vector[J] site_slope = line[ : , 2];
  vector[J] site_intercept = line[ : , 1] + site_slope .* site_offset[ : , bleaching]
                             - site_offset[ : , growth];
  vector[I] slope = reef_mean(site_slope, sites_by_reef, last_site, site_count);
  vector[I] asked = reef_mean(site_intercept, sites_by_reef, last_site, site_count)
                    + slope * centre[bleaching];

  // The population's growth may be measured from there, so that it follows the other rates.
  vector[4] shifted = mean_raw + [follow * mean(asked), 0, 0, 0]';
  centre = soft_bounded(shifted, low, high, knee);
  vector[I] gap = asked - centre[growth];

  // Then each reef's bleaching, which moves along the ridge, and growth, which moves across it.
  vector[I] width = reef_guide[ : , 1] .* sqrt(1 + square(slope));
  vector[I] along = reef_sd[bleaching] * slope;
  vector[I] spread_growth = sqrt(square(reef_sd[growth]) + square(width));
  vector[I] spread_both = sqrt(square(along) + square(spread_growth));
  vector[I] z_bleaching = pulled(reef_raw[ : , bleaching], -along .* gap, spread_growth,
                                 spread_both);
  vector[I] z_growth = pulled(stretched(raw_growth), reef_sd[growth] * (gap + along .* z_bleaching),
                              width, spread_growth);

  vector[I] log_slope = log(stretched_slope(raw_growth) .* stretched_slope(raw_recovery) .* width
                            ./ (spread_both .* spread_recovery .* spread_mortality));
  return append_row(append_col(centre', soft_bounded_log_slope(shifted, low, high, knee)),
                    append_col(append_col(append_col(z_growth, z_bleaching),
                                          append_col(z_recovery, z_mortality)), log_slope));
}
