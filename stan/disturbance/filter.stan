// One visit of a Gaussian-sum filter, in four steps: cases, predict, update and merge.
//
// Between two visits a reef had no disturbance, only mild ones, or a severe one. A matrix has a
// column for each of these three cases, and a row for each reef or for each site.

// The same value in every case.
matrix each_case(vector x) {
  return rep_matrix(x, 3);
}

// Sum each column over each reef's sites, which are adjacent and end at `last`.
matrix reef_sums(matrix x, array[] int last) {
  int n = size(last) * cols(x);
  matrix[rows(x), cols(x)] running = to_matrix(cumulative_sum(to_vector(x)), rows(x), cols(x));
  vector[n] ends = to_vector(running[last]);
  return to_matrix(ends - head(append_row(0, ends), n), size(last), cols(x));
}

// 1. Cases

// The log probability of no disturbance in a gap whose yearly rates sum to `rate`. Its first year
// has `extra_rate` more if the year before was hit.
vector log_quiet_gap(vector rate, vector extra_rate, vector just_hit) {
  return log1p(just_hit .* expm1(-extra_rate)) - rate;
}

// The mass, mean and mean square of the share that survives one disturbance.
vector moments(real mean_share, real concentration) {
  return [1, mean_share, beta_mean_square(mean_share, concentration)]';
}

// Sums over a Poisson number of disturbances, at least one, in the two disturbed cases. With the
// mass of one disturbance (mild, then of any kind) they are proportional to the cases'
// probabilities. With its mean or mean square survival, they give those of the whole gap.
matrix poisson_sums(vector expected, real of_mild, real of_any) {
  vector[rows(expected)] only_mild = expm1(expected * of_mild);
  return append_col(only_mild, expm1(expected * of_any) - only_mild);
}

matrix case_log_probabilities(vector log_quiet, vector expected, matrix mass) {
  vector[rows(mass)] hit = expm1(log_quiet) ./ -expm1(expected);
  return append_col(log_quiet, log(rep_matrix(hit, 2) .* mass));
}

// The mean or mean square of the share that survives the gap, which is all of it if it was quiet.
matrix case_survival(vector expected, real of_mild, real of_any, matrix mass) {
  return append_col(rep_vector(1, rows(mass)), poisson_sums(expected, of_mild, of_any) ./ mass);
}

// 2. Predict

// What momentum does over gaps of 1, 2, ... years: the level gained for each unit of push, the
// factor on the variance of the steps, the share of the push that is kept, and the new push for
// each unit that the steps moved the level. `reach` is how far one step has moved it by then.
array[] vector momentum_by_gap(real momentum, real logit_memory, vector gap) {
  int G = rows(gap);
  vector[G] fading = exp(log_inv_logit(logit_memory) * (gap - 1));
  vector[G] pushed = cumulative_sum(fading);
  vector[G] reach = 1 + momentum * (pushed - fading);
  vector[G] widening = cumulative_sum(square(reach)) ./ gap;
  vector[G] learnt = momentum * cumulative_sum(fading .* reach) ./ (widening .* gap);
  return {pushed, widening, inv_logit(logit_memory) * fading, learnt};
}

// The variance that a reef's sites share: its steps, and doubt about the size of its loss.
matrix shared_variance(vector steps, matrix survival, matrix survival_square, matrix at_stake) {
  return each_case(steps) + (survival_square - square(survival)) .* at_stake;
}

// The variance that each site gains alone: its steps, and the patchiness of a loss.
matrix patch_variance(vector steps, matrix survival, matrix survival_square, matrix at_stake) {
  return each_case(steps) + (survival - survival_square) .* at_stake;
}

// 3. Update
//
// A reef's surprises have the covariance diag(total) + shared, which Sherman-Morrison inverts.
// `precision` is 1 / total, or 0 at a site that is not scored. The surprises point to a shift of
// the whole reef, with the mean `evidence * shift_variance`.

matrix surprise_log_density(matrix misfit, matrix evidence, matrix shift, matrix sharpening) {
  return -0.5 * (misfit - shift .* evidence + log(sharpening));
}

// `unlearnt` is the share of a site's own surprise that is put down to survey error.
matrix updated_variance(matrix own, matrix unlearnt, matrix shift_variance) {
  return unlearnt .* (own + unlearnt .* shift_variance);
}

// 4. Merge

vector log_sum_cases(matrix log_weight) {
  return log_sum_exp(log_weight[:, 1], log_sum_exp(log_weight[:, 2], log_weight[:, 3]));
}

vector merged_mean(matrix weight, matrix case_mean) {
  return rows_dot_product(weight, case_mean);
}

vector merged_variance(matrix weight, matrix case_mean, matrix case_variance, vector overall) {
  return rows_dot_product(weight, case_variance + square(case_mean)) - square(overall);
}

// A disturbed gap's last year was hit if the first loss fell in it, or ran on from the year before.
vector share_in_last_year(real aftermath, vector rate, vector years) {
  vector[rows(rate)] runs_on = -expm1(-aftermath * rate ./ years) .* fmin(years - 1, 1);
  return (1 + runs_on) ./ years;
}
