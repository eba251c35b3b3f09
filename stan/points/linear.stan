// Fixed points that change state at constant rates (Spencer and Tanner 2008, Eqs. 5 and 7).
functions {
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
parameters {
  vector<lower=0>[S * (S - 1)] rates; // per year; the off-diagonal of Q, row by row
  simplex[S] x0;
}
transformed parameters {
  real total_log_lik = transitions_lpmf(
    transitions | initial, transition_matrices(off_diagonal_matrix(rates, S), span), x0);
}
model {
  rates ~ gamma(prior_shape, prior_rate);
  x0 ~ dirichlet(prior_initial);
  target += total_log_lik;
}
