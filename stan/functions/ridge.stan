// Changes of variable that make the partial-pooling posterior quick to sample. Their Jacobians
// are added, so they alter how the sampler moves and never what it samples.

// A map into (low, high) that is straight except within about `knee` of a bound. On Stan's own
// log scale, a parameter that may be near zero is very stiff when it is large.
vector soft_bounded(vector raw, data vector low, data vector high, data vector knee) {
  if (is_inf(min(high))) { // the same, with less work
    return low + knee .* log1p_exp(raw ./ knee);
  }
  return low + knee .* (log1p_exp(raw ./ knee) - log1p_exp((raw - (high - low)) ./ knee));
}

// Its log Jacobian, up to a constant.
real soft_bounded_log_slope(vector raw, data vector low, data vector high, data vector knee) {
  if (is_inf(min(high))) {
    return sum(log_inv_logit(raw ./ knee));
  }
  return sum(log_inv_logit(raw ./ knee) + log_inv_logit((high - low - raw) ./ knee));
}

// Surveys pin down a site's level of cover, and so confine its rates to a ridge,
//
//   alpha = intercept + slope beta,     with intercept and slope depending on gamma and mu.
//
// This is the Laplace transform at s of the equations, with 1 - C - B held at `free_space`.
// `level` is the site's mean cover under weights exp(-s t). `bleached` stands in for the initial
// bleached cover where that must stay below the level. Returns [intercept, slope].
matrix ridge_line(vector gamma, vector mu, vector N0, data vector level, data vector free_space,
                  data vector bleached, data real s) {
  vector[rows(level)] k = s + gamma + mu;
  vector[rows(level)] room = free_space .* (level .* k - s * bleached);
  vector[rows(level)] rise = s * (level - N0);
  return append_col((rise .* k + s * mu .* N0 .* (1 - N0)) ./ room, (rise + mu .* level) ./ room);
}

// Each reef's mean of x over its sites, at a cost that is linear in their number.
vector reef_mean(vector x, array[] int sites_by_reef, array[] int last_site, data vector count) {
  vector[rows(count)] running = cumulative_sum(x[sites_by_reef])[last_site];
  return (running - append_row(0, running)[1 : rows(count)]) ./ count;
}

// Suppose z is standard normal a priori, and the surveys say roughly that sd z = gap +- width.
// Given pull = sd gap and spread^2 = sd^2 + width^2, this z has a standard normal `raw` a
// posteriori: non-centred where the surveys say little, and centred where they say much. Its
// slope in `raw` is width / spread.
vector pulled(vector raw, vector pull, vector width, vector spread) {
  return (pull ./ spread + width .* raw) ./ spread;
}

// Fine near zero and coarse far from it. A reef may lie on its narrow ridge or on a wide plateau
// beside it, and recovery is sharp only where softplus bends. One step size must suit both.
vector stretched(vector raw) {
  return raw .* (1 + (1.0 / 6) * square(raw));
}

vector stretched_slope(vector raw) {
  return 1 + 0.5 * square(raw);
}

#include functions/legacy.stan
