// Logistic growth of cover N:   dN/dt = growth N (1 - N / capacity)
//
// The state is 1 / N. Its equation is linear, so long steps stay accurate even where cover is far
// above capacity. Every argument has one row for each site. The columns of `rate` are these:
//
// rate growth ~ student_t(4, 0.3, 0.25) T[0, 1.5]
// rate capacity ~ student_t(4, 0.3, 0.3) T[0, 1]

// The change in each state, per year.
matrix derivative(matrix state, matrix rate) {
  vector[rows(state)] growth = rate[ : , 1];
  vector[rows(state)] capacity = rate[ : , 2];
  return rep_matrix(growth .* (inv(capacity) - state[ : , 1]), 1);
}

// The states of a site that starts with this cover.
matrix first_state(vector cover) {
  return rep_matrix(inv(cover), 1);
}

// The cover that a survey measures.
vector cover_of(matrix state) {
  return inv(state[ : , 1]);
}
