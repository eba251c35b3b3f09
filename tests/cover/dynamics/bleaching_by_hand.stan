// The bleaching equations as a user would write them, with the built-in model's priors.
// rate growth ~ student_t(4, 1.6, 0.8)
// rate bleaching ~ student_t(4, 0.9, 0.5)
// rate recovery ~ student_t(4, 0.2, 0.2)
// rate mortality ~ student_t(4, 0.35, 0.25)
matrix derivative(matrix y, matrix theta) {
  vector[rows(y)] C = y[ : , 1];
  vector[rows(y)] B = y[ : , 2];
  vector[rows(y)] moved = theta[ : , 2] .* C - theta[ : , 3] .* B;
  return append_col(theta[ : , 1] .* C .* (1 - C - B) - moved, moved - theta[ : , 4] .* B);
}

matrix first_state(vector N0) {
  return append_col(square(N0), N0 .* (1 - N0));
}

vector cover_of(matrix y) {
  return y[ : , 1] + y[ : , 2];
}
