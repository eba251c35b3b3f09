// Fixed points that each state takes over in proportion to its cover
// (Spencer and Tanner 2008, Eqs. 1, 2 and 4).
functions {
  #include points/coordinates.stan
  #include points/transitions.stan

  // Eq. 4, for the log cover of the living states.
  vector log_cover_slope(real t, vector log_x, vector growth, matrix interaction) {
    return growth + interaction * exp(log_x);
  }

  // R(x) of Eq. 2. Empty space is gained whatever its cover.
  matrix rate_matrix(matrix a, vector log_x) {
    return generator(diag_pre_multiply(append_row(exp(log_x), 1), a));
  }

  /**
   * The transition matrix of one Radau IIA step of dP/dt = R(t) P, stable at any rates.
   * Stage i solves sum_j W[i, j] (Y_j - I) = Z_i Y_i, and the last stage is the result.
   *
   * @param Z1, Z2, Z3 The step's width times R at its three nodes
   * @param W Inverse of the collocation matrix
   */
  matrix radau_step(matrix Z1, matrix Z2, matrix Z3, data matrix W) {
    int S = rows(Z1);
    matrix[S, S] I = identity_matrix(S);
    vector[3] w = W * rep_vector(1, 3);
    // Eliminate the first stage, then the second.
    matrix[S, S] G = inverse(W[1, 1] * I - Z1);
    matrix[S, S] H = (W[3, 2] * I - W[3, 1] * W[1, 2] * G)
                     * inverse(W[2, 2] * I - Z2 - W[2, 1] * W[1, 2] * G);
    return (W[3, 3] * I - Z3 - W[3, 1] * W[1, 3] * G - H * (W[2, 3] * I - W[2, 1] * W[1, 3] * G))
           \ (w[3] * I - W[3, 1] * w[1] * G - H * (w[2] * I - W[2, 1] * w[1] * G));
  }

  // Transition probabilities [to, from] of each interval, crossed in equal steps.
  array[] matrix transition_matrices(matrix a, vector x0, data vector span, int steps,
                                     data array[] real node_times, data matrix W) {
    int S = rows(a);
    int N = S - 1; // living states
    vector[N] growth = a[1:N, S] - a[S, 1:N]';
    matrix[N, N] interaction = a[1:N, 1:N] - a[1:N, 1:N]' - rep_matrix(a[1:N, S], N);
    array[size(node_times)] vector[N] log_x = ode_bdf_tol(
      log_cover_slope, log(x0[1:N]), 0.0, node_times, 1e-8, 1e-8, 300, growth, interaction);
    array[rows(span)] matrix[S, S] P;
    for (m in 1:rows(span)) {
      matrix[S, S] scaled = span[m] / steps * a;
      matrix[S, S] product = identity_matrix(S);
      for (k in 1:steps) {
        int last = 3 * ((m - 1) * steps + k);
        product = radau_step(rate_matrix(scaled, log_x[last - 2]),
                             rate_matrix(scaled, log_x[last - 1]),
                             rate_matrix(scaled, log_x[last]), W) * product;
      }
      P[m] = product;
    }
    return P;
  }
}
data {
  #include points/data.stan
  int<lower=1> steps; // solver steps in each interval
}
transformed data {
  int R = S * (S - 1);

  vector[3] node = [(4 - sqrt(6)) / 10, (4 + sqrt(6)) / 10, 1]';
  matrix[3, 3] powers;
  matrix[3, 3] integrals;
  for (k in 1:3) {
    powers[:, k] = node ^ (k - 1);
    integrals[:, k] = node ^ k / k;
  }
  matrix[3, 3] W = powers / integrals;

  vector[M] start = cumulative_sum(span) - span;
  array[3 * M * steps] real node_times;
  for (m in 1:M) {
    for (k in 1:steps) {
      for (i in 1:3) {
        node_times[3 * ((m - 1) * steps + k - 1) + i] = start[m]
                                                        + (k - 1 + node[i]) * span[m] / steps;
      }
    }
  }
}
parameters {
  vector[S * S - 1] z;
}
transformed parameters {
  vector[S * S] built = values_and_log_jacobian(z, R, position, centre, L);
  vector[R] rates = built[1:R]; // per year; the off-diagonal of A, row by row
  vector[S] x0 = softmax(append_row(built[(R + 1):(S * S - 1)], 0));
  real total_log_lik = transitions_lpmf(
    transitions | initial,
    transition_matrices(off_diagonal_matrix(rates, S), x0, span, steps, node_times, W), x0);
}
model {
  target += built[S * S] + sum(log(x0)); // Jacobians of the map and of softmax
  rates ~ gamma(prior_shape, prior_rate);
  x0 ~ dirichlet(prior_initial);
  target += total_log_lik;
}
