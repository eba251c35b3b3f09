/**
 * Spread the off-diagonal rates, listed row by row, into an S x S matrix [to, from].
 */
matrix off_diagonal_matrix(vector rates, int S) {
  matrix[S, S] a = rep_matrix(0, S, S);
  for (i in 1:S) {
    for (j in 1:(S - 1)) {
      a[i, j < i ? j : j + 1] = rates[(i - 1) * (S - 1) + j];
    }
  }
  return a;
}

/**
 * Complete a matrix of rates [to, from] with the diagonal that makes its columns sum to zero.
 */
matrix generator(matrix rates) {
  return rates - diag_matrix((rep_row_vector(1, rows(rates)) * rates)');
}

/**
 * Product-multinomial log likelihood (Spencer and Tanner 2008, Eq. 10), without its constant.
 *
 * @param transitions Counts by interval, to and from
 * @param initial Points in each state at the first survey
 * @param P Transition probabilities [to, from] of each interval
 * @param x0 Initial cover
 */
real transitions_lpmf(array[,,] int transitions, array[] int initial, array[] matrix P,
                      vector x0) {
  real total = dot_product(to_vector(initial), log(x0));
  for (m in 1:size(P)) {
    for (i in 1:rows(x0)) {
      for (j in 1:rows(x0)) {
        if (transitions[m, i, j] > 0) {
          total += transitions[m, i, j] * log(P[m, i, j]);
        }
      }
    }
  }
  return total;
}
