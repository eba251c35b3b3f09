// Normal paths through the years, and how to integrate them out.
//
// What surveys say about a path f is held in one of two forms, where y and h have a column for
// each of several paths that were surveyed alike:
//   estimates    y ~ multi_normal(f, S), as the matrix [S, y];
//   information  log likelihood = h'f - f'Pf / 2 + a constant, as the matrix [P, h].
// Estimates make it easy to add a departure to the path, and information to pool surveys.

// Rounding would otherwise fail Stan's checks of symmetry.
matrix symmetric(matrix A) {
  return 0.5 * (A + A');
}

// Either form gives the other. The constant goes to the target; `side` signs its square term.
matrix exchange_lp(matrix A, matrix b, real side) {
  int n = rows(A);
  matrix[n, n + cols(b)] other = mdivide_left_spd(A, append_col(identity_matrix(n), b));
  target += 0.5 * side * sum(b .* block(other, 1, n + 1, n, cols(b)))
            - cols(b) * sum(log(diagonal(cholesky_decompose(A))));
  return other;
}

matrix to_information_lp(matrix S, matrix y) {
  return exchange_lp(S, y, -1);
}

matrix to_estimates_lp(matrix P, matrix h) {
  return exchange_lp(P, h, 1);
}

// `count` independent contrasts with covariance S, whose sum of squares is root * root'.
real contrasts_lpdf(matrix root, int count, matrix S) {
  matrix[rows(S), rows(S)] L = cholesky_decompose(S);
  return -0.5 * sum(square(mdivide_left_tri_low(L, root))) - count * sum(log(diagonal(L)));
}

// Integrates a random walk out of the information [P, h]. `sds` are those of the walk's start and
// then of each step, which `difference` takes from a walk. Returns L, where L L' is the walk's
// posterior precision.
matrix integrate_walk_lp(matrix P, vector h, vector sds, matrix difference) {
  int n = rows(P);
  matrix[n + 1, n] steps = append_row(diag_pre_multiply(inv_square(sds), difference),
                                      rep_row_vector(0, n));
  matrix[n, n] L = cholesky_decompose(symmetric(P) + steps[1 : n] - steps[2 : (n + 1)]);
  target += 0.5 * dot_self(mdivide_left_tri_low(L, h)) - sum(log(diagonal(L) .* sds));
  return L;
}

// From information about f + a random walk to information about f.
matrix without_walk_lp(matrix P, vector h, vector sds, matrix difference) {
  int n = rows(P);
  matrix[n, n] L = integrate_walk_lp(P, h, sds, difference);
  matrix[n, n + 1] both = append_col(P, h);
  return both - block(crossprod(mdivide_left_tri_low(L, both)), 1, 1, n, n + 1);
}
