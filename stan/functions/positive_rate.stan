// Softplus: x itself, except that it bends to stay above zero.
vector positive_rate(vector x) {
  return 0.05 * log1p_exp(20 * x);
}

matrix positive_rate(matrix x) {
  return 0.05 * log1p_exp(20 * x);
}
