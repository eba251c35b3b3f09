/**
 * Build the rates and the log ratios of initial cover from coordinates that NUTS finds easy.
 *
 * Data pin down sums and differences of rates, so the posterior has narrow ridges that a log
 * transform would curve. Here each value is its regression on the earlier ones plus a multiple
 * of its own z, and a rate is then bent smoothly away from zero.
 *
 * @param position Where each coordinate's value goes; the first R places are rates
 * @param centre, L Rough mean and Cholesky factor of the values. They affect only speed.
 * @return The values, followed by the log Jacobian up to a constant
 */
vector values_and_log_jacobian(vector z, int R, array[] int position, vector centre, matrix L) {
  real knee = 0.5;
  vector[rows(z)] values;
  vector[rows(z)] expected = centre;
  real log_jacobian = 0;
  for (i in 1:rows(z)) {
    real value = expected[i] + L[i, i] * z[i];
    if (position[i] <= R) {
      real u = value / (knee * L[i, i]);
      value = knee * L[i, i] * log1p_exp(u);
      log_jacobian += log_inv_logit(u);
    }
    values[position[i]] = value;
    expected = expected + col(L, i) * ((value - expected[i]) / L[i, i]);
  }
  return append_row(values, log_jacobian);
}
