// No shipped program calls these. Users' copies of partial.stan do, through ridge.stan.

// `pulled` in units of the width, and its log Jacobian.
vector pulled(vector raw, vector pull, vector gap) {
  vector[rows(raw)] precision = 1 + square(pull);
  return pull .* gap ./ precision + raw ./ sqrt(precision);
}

real pulled_log_slope(vector pull) {
  return -0.5 * sum(log1p(square(pull)));
}

matrix ridge(vector gamma, vector mu, data vector level, data vector free_space, data vector N0,
             data real s) {
  return ridge_line(gamma, mu, N0, level, free_space, N0 .* (1 - N0), s);
}
