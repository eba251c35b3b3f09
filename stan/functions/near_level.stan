// The coordinates of partial_correlated.stan. Under correlated errors, a site's surveys pin down
// little but its level of cover. These functions move rates towards that level, so that the sampler
// need not. They can be rough: an error here slows the sampler, and never alters the posterior.
//
// The level L is the site's mean cover under weights exp(-s t). With the free space 1 - C - B held
// at f, and k = s + gamma + mu, the Laplace transform of the equations gives that level where
//
//   alpha f (k L - s B0) - mu (beta L + s B0) - s (L - N0) (k + beta) = 0.
//
// The columns of `guide` are s, L and f, and `level_sd` is the error of L.

// That left side in SDs, and then its slope along each column of `moves`.
matrix level_misfit(matrix latent, matrix moves, vector N0, vector level_sd, data matrix guide) {
  int J = rows(N0);
  vector[J] s = guide[ : , 1], L = guide[ : , 2], f = guide[ : , 3];
  matrix[J, 4] rate = positive_rate(latent);
  vector[J] alpha = rate[ : , 1], beta = rate[ : , 2], mu = rate[ : , 4];
  vector[J] k = s + rate[ : , 3] + mu;
  vector[J] s_B0 = s .* N0 .* (1 - N0);
  vector[J] dying = beta .* L + s_B0;
  vector[J] misfit = alpha .* f .* (k .* L - s_B0) - mu .* dying - s .* (L - N0) .* (k + beta);
  // Each slope keeps its sign, and fades more gently than softplus's, or Newton's steps would leap.
  matrix[J, 4] slope = append_col(append_col(f .* L .* (k - 0.5 * s), -mu .* L),
                                  append_col(alpha .* f .* L, -dying)) .* inv_logit(6 * latent);
  vector[J] misfit_sd = level_sd .* (s .* (k + beta) + alpha .* k .* L);
  return append_col(misfit, slope * moves) ./ rep_matrix(misfit_sd, 3);
}

// Each group of sites, a reef or a single site, lies a standard normal distance from `latent` along
// moves[ : , 1]. Its sites scatter along moves[ : , 2]. Two steps of Newton's method give that
// distance's rough posterior, in which `raw` places it. Returns [distance, log Jacobian].
matrix distance_near_level(vector raw, matrix latent, matrix moves, vector N0, vector level_sd,
                           data matrix guide, array[] int group, array[] int by_group,
                           array[] int last_of_group) {
  int J = rows(N0), G = rows(raw);
  vector[G] far = zeros_vector(G);
  vector[G] evidence;
  for (pass in 1 : 2) {
    matrix[J, 4] there = pass == 1 ? latent : latent + far[group] * moves[ : , 1]';
    matrix[J, 3] misfit = level_misfit(there, moves, N0, level_sd, guide);
    vector[J] pull = misfit[ : , 2] ./ (1 + square(misfit[ : , 3]));
    evidence = reef_sum(pull .* misfit[ : , 2], by_group, last_of_group);
    far = (evidence .* far - reef_sum(pull .* misfit[ : , 1], by_group, last_of_group))
          ./ (1 + evidence);
  }
  // A narrow posterior is stretched, since it may end in a plateau on which a rate is zero.
  vector[G] width = inv_sqrt(1 + evidence);
  vector[G] stretch = (1 - width) .* square(raw);
  return append_col(far + width .* raw .* (1 + stretch / 6), log(width .* (1 + stretch / 2)));
}

// The population's growth that the levels ask for, given its other three means: a rough posterior
// mean, and the SD as a multiple of the formula's own error. `scatter` is each rate's variance
// between sites.
vector growth_for_level(vector centre, vector scatter, vector N0, vector level_sd,
                        data matrix guide, data real prior_mean, data real prior_sd) {
  int J = rows(N0);
  real formula_error = 0.1;
  vector[J] s = guide[ : , 1], L = guide[ : , 2], f = guide[ : , 3];
  real beta = centre[2], gamma = centre[3], mu = centre[4];
  vector[J] k = s + gamma + mu;
  vector[J] room = f .* L .* (k - 0.5 * s);
  vector[J] per_mortality = (beta * L + s .* N0 .* (1 - N0)) ./ room;
  vector[J] per_rise = s .* (k + beta) ./ room;
  vector[J] asked = mu * per_mortality + (L - N0) .* per_rise;
  vector[J] weight = inv(scatter[1] + scatter[4] * square(per_mortality)
                         + square(level_sd .* per_rise));
  real precision = sum(weight) + inv_square(prior_sd);
  return [(dot_product(weight, asked) + prior_mean * inv_square(prior_sd)) / precision,
          sqrt(1 + inv_square(formula_error) / precision)]';
}

// The direction, among standard normal deviations, that raises cover most: more growth and
// recovery, and less bleaching and mortality, each by as much as it varies and usually matters.
vector towards_more_cover(vector sd_of_rate) {
  vector[4] way = sd_of_rate .* [1, -0.5, 0.5, -1]';
  return way / sqrt(dot_self(way));
}
