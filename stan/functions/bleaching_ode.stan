// Healthy cover C and bleached cover B, as fractions of the substrate (Gu 2025, Eq. 3.1):
//
//   dC/dt = alpha C (1 - C - B) - beta C + gamma B
//   dB/dt = beta C - (gamma + mu) B,                  C(0) = N0^2,  B(0) = N0 (1 - N0)
//
// `rate` has one row per site, and the columns alpha (growth), beta (bleaching), gamma (recovery)
// and mu (mortality), per year. Solvers return total cover C + B with one row per site, and one
// column for the first survey and for each year after it.

// Softplus: x itself, except that it bends to stay above zero.
matrix positive_rate(matrix x) {
  return log1p_exp(20 * x) / 20;
}

// Total cover times `factor`, by steps of h that alternate between B with C held and C with B held:
//
//   B <- ((1 - w/4)^2 B + h beta C / 2) / (1 + w/4)^2,              w = h (gamma + mu) / 2
//   C <- ((1 + z/4)^2 C + h gamma B) / ((1 - z/4)^2 + h alpha C),   z = h (alpha (1 - B) - beta)
//
// B takes half a step before and after each of C's. Both moves are ratios of positive terms and
// rest where the equations do, so cover stays finite for any rates. The error is of order h^2.
// The states are c = h alpha C and b = h alpha B / 4, which saves a third of the arithmetic.
matrix cover_by_splitting(matrix rate, vector N0, int years, int steps, data real factor) {
  int J = rows(N0);
  vector[J] alpha = rate[ : , 1] + 1e-100; // a divisor below, and softplus can underflow
  vector[J] beta = rate[ : , 2];
  vector[J] gamma = rate[ : , 3];
  vector[J] mu = rate[ : , 4];
  vector[J] c = alpha .* square(N0);
  vector[J] b = (alpha .* N0 - c) / 4;
  matrix[J, years + 1] N;
  N[ : , 1] = factor * N0;
  real last_h = 1;
  // The first year starts far from balance, and takes twice the steps of the later years.
  for (first in 1 : min(2, years)) {
    int span = first == 1 ? 1 : years - 1;
    int n = first == 1 ? 2 * steps : steps;
    real h = 1.0 / n;
    vector[J] damping = inv(1 + h / 8 * (gamma + mu));
    vector[J] stay = square(2 * damping - 1);
    vector[J] gain = h / 8 * beta .* square(damping);
    vector[J] stay_twice = square(stay);
    vector[J] gain_twice = gain .* (1 + stay);
    vector[J] up = 1 + h / 4 * (alpha - beta);
    vector[J] down = 2 - up;
    vector[J] recovery = 4 * h * gamma;
    vector[J] unit = factor / h ./ alpha;
    vector[J] cover_per_b = 4 * stay .* unit;
    vector[J] cover_per_c = (1 + 4 * gain) .* unit;
    c *= h / last_h;
    b *= h / last_h;
    for (i in 1 : span * n) {
      b = i == 1 ? stay .* b + gain .* c : stay_twice .* b + gain_twice .* c;
      c = (square(up - b) .* c + recovery .* b) ./ (square(down + b) + c);
      if (i % n == 0) {
        N[ : , first + i %/% n] = cover_per_b .* b + cover_per_c .* c;
      }
    }
    b = stay .* b + gain .* c;
    last_h = h;
  }
  return N;
}

// Richardson extrapolation from 2 and 3 times `steps` leaves an error of order h^4.
matrix cover_by_fixed_steps(matrix rate, vector N0, int years, int steps) {
  return cover_by_splitting(rate, N0, years, 3 * steps, 1.8)
         - cover_by_splitting(rate, N0, years, 2 * steps, 0.8);
}

vector bleaching_derivative(real t, vector state, real alpha, real beta, real gamma, real mu) {
  real C = state[1];
  real B = state[2];
  return [alpha * C * (1 - C - B) - beta * C + gamma * B, beta * C - (gamma + mu) * B]';
}

// Stan's own solvers, one site at a time.
matrix cover_by_adaptive_steps(matrix rate, vector N0, int years, int stiff, data real tolerance) {
  matrix[rows(N0), years + 1] N;
  N[ : , 1] = N0;
  for (j in 1 : rows(N0)) {
    vector[2] start = [square(N0[j]), N0[j] * (1 - N0[j])]';
    array[years] vector[2] state;
    if (stiff) {
      state = ode_bdf_tol(bleaching_derivative, start, 0.0, linspaced_array(years, 1, years),
                          tolerance, tolerance, 2000,
                          rate[j, 1], rate[j, 2], rate[j, 3], rate[j, 4]);
    } else {
      state = ode_rk45_tol(bleaching_derivative, start, 0.0, linspaced_array(years, 1, years),
                           tolerance, tolerance, 2000,
                           rate[j, 1], rate[j, 2], rate[j, 3], rate[j, 4]);
    }
    for (t in 1 : years) {
      N[j, t + 1] = sum(state[t]);
    }
  }
  return N;
}

matrix total_cover(matrix rate, vector N0, int years, int steps, int adaptive, int stiff,
                   data real tolerance) {
  if (adaptive) {
    return cover_by_adaptive_steps(rate, N0, years, stiff, tolerance);
  }
  return cover_by_fixed_steps(rate, N0, years, steps);
}
