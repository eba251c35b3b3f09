// Fixed points that change state at constant rates (Spencer and Tanner 2008, Eqs. 5 and 7).
functions {
  #include points/coordinates.stan
  #include points/transitions.stan

  array[] matrix transition_matrices(matrix q, vector span) {
    matrix[rows(q), rows(q)] Q = generator(q);
    array[rows(span)] matrix[rows(q), rows(q)] P;
    for (m in 1:rows(span)) {
      P[m] = matrix_exp(span[m] * Q);
    }
    return P;
  }
}
data {
  #include points/data.stan
}
transformed data {
  int R = S * (S - 1);
}
parameters {
  vector[S * S - 1] z;
}
transformed parameters {
  vector[S * S] built = values_and_log_jacobian(z, R, position, centre, L);
  vector[R] rates = built[1:R]; // per year; the off-diagonal of Q, row by row
  vector[S] x0 = softmax(append_row(built[(R + 1):(S * S - 1)], 0));
  real total_log_lik = transitions_lpmf(
    transitions | initial, transition_matrices(off_diagonal_matrix(rates, S), span), x0);
}
model {
  target += built[S * S] + sum(log(x0)); // Jacobians of the map and of softmax
  rates ~ gamma(prior_shape, prior_rate);
  x0 ~ dirichlet(prior_initial);
  target += total_log_lik;
}
