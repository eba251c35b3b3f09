// Python passes arguments by name, and a file of dynamics may call its own what it likes.
matrix call_derivative(matrix state, matrix rate) {
  return derivative(state, rate);
}

matrix call_first_state(vector cover) {
  return first_state(cover);
}

vector call_cover_of(matrix state) {
  return cover_of(state);
}
