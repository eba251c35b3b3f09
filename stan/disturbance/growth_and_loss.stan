// The scale on which cover grows and is lost. It is the logit of cover padded by `padding`
// at both ends, shifted so that bare reef is at level 0.
vector level_of(vector cover, real padding) {
  return log1p(cover / padding) - log1m(cover / (1 + padding));
}

// The sum of x over each run of elements, from before[i] + 1 to through[i].
// Both indices are stored plus one, for the leading zero.
vector run_sums(vector x, array[] int before, array[] int through) {
  vector[rows(x) + 1] total = append_row(0, cumulative_sum(x));
  return total[through] - total[before];
}

// E[x^N] for a Poisson count N with the given mean, given that N is at least 1.
// Only users' copies of the program call it.
vector given_any(vector expected, real x) {
  return expm1(expected * x) ./ expm1(expected);
}

// E[S^2] for S ~ beta_proportion(mean_share, concentration).
real beta_mean_square(real mean_share, real concentration) {
  return square(mean_share) + mean_share * (1 - mean_share) / (1 + concentration);
}
