// Gompertz growth of cover N:   dN/dt = growth N log(capacity / N)
//
// The state is log N. Its equation is linear, and never takes the logarithm of a step that has
// overshot zero. Every argument has one row for each site. The columns of `rate` are these:
//
// rate growth ~ student_t(4, 0.2, 0.2) T[0, 1.5]
// rate capacity ~ student_t(4, 0.3, 0.3) T[0, 1]

// The change in each state, per year.
matrix derivative(matrix state, matrix rate) {
  vector[rows(state)] growth = rate[ : , 1];
  vector[rows(state)] capacity = rate[ : , 2];
  return rep_matrix(growth .* (log(capacity) - state[ : , 1]), 1);
}

// The states of a site that starts with this cover.
matrix first_state(vector cover) {
  return rep_matrix(log(cover), 1);
}

// The cover that a survey measures.
vector cover_of(matrix state) {
  return exp(state[ : , 1]);
}
