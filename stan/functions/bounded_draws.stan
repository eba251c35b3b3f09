// A draw from a Student-t cut to [low, high], by rejection.
real bounded_student_t_rng(real df, real location, real scale, real low, real high) {
  real x;
  int accepted = 0;
  while (!accepted) {
    if (high - low < scale) {
      // Nearly flat: few Student-t draws would land inside, so propose uniformly.
      real mode = fmin(fmax(location, low), high);
      x = uniform_rng(low, high);
      accepted = log(uniform_rng(0, 1)) < student_t_lpdf(x | df, location, scale)
                                          - student_t_lpdf(mode | df, location, scale);
    } else {
      x = student_t_rng(df, location, scale);
      accepted = x > low && x < high;
    }
  }
  return x;
}

real bounded_beta_rng(real a, real b, real low, real high) {
  real x = beta_rng(a, b);
  while (x < low || x > high) {
    x = beta_rng(a, b);
  }
  return x;
}
