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

// r / (exp(h r) - 1), by Pade approximation. It is positive for every r, and so is its sum with r.
vector step_resistance(vector r, real h) {
  return 1 / h + r .* (h / 12 * r - 0.5);
}

// Alternate between B with C held, and C with B held. Each move is a ratio of positive terms and
// rests where the equation does, so cover stays finite for any rates. The error is of order h^2.
// The states are c = alpha C and b = alpha B, which saves two products in every step:
//
//   dc/dt = (alpha - beta - b) c - c^2 + gamma b,     db/dt = beta c - (gamma + mu) b
matrix cover_by_splitting(matrix rate, vector N0, array[] int steps, int refinement) {
  int J = rows(N0);
  vector[J] alpha = rate[ : , 1] + 1e-100; // a divisor below, and softplus can underflow
  vector[J] beta = rate[ : , 2];
  vector[J] gamma = rate[ : , 3];
  vector[J] mu = rate[ : , 4];
  vector[J] uncrowded = alpha - beta;
  vector[J] c = alpha .* square(N0);
  vector[J] b = alpha .* N0 - c;
  // Half a step takes b to stay b + gain c; two in a row, to stay2 b + gain2 c.
  vector[J] stay;
  vector[J] gain;
  vector[J] stay2;
  vector[J] gain2;
  matrix[J, size(steps) + 1] N;
  N[ : , 1] = N0;
  for (t in 1 : size(steps)) {
    int n = refinement * steps[t];
    real h = 1.0 / n;
    if (t == 1 || steps[t] != steps[max(t - 1, 1)]) {
      vector[J] resistance = step_resistance(-(gamma + mu), h / 2);
      stay = 1 - (gamma + mu) ./ resistance;
      gain = beta ./ resistance;
      stay2 = square(stay);
      gain2 = gain .* (1 + stay);
    }
    b = stay .* b + gain .* c;
    for (i in 1 : n) {
      vector[J] r = uncrowded - b;
      vector[J] resistance = step_resistance(r, h);
      c = ((resistance + r) .* c + gamma .* b) ./ (resistance + c);
      if (i < n) {
        b = stay2 .* b + gain2 .* c;
      }
    }
    b = stay .* b + gain .* c;
    N[ : , t + 1] = (c + b) ./ alpha;
  }
  return N;
}

// Richardson extrapolation from 2 and 3 times `steps` leaves an error of order h^4.
matrix cover_by_fixed_steps(matrix rate, vector N0, array[] int steps) {
  matrix[rows(N0), size(steps) + 1] coarse = cover_by_splitting(rate, N0, steps, 2);
  matrix[rows(N0), size(steps) + 1] fine = cover_by_splitting(rate, N0, steps, 3);
  return fine + 0.8 * (fine - coarse);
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

matrix total_cover(matrix rate, vector N0, array[] int steps, int adaptive, int stiff,
                   data real tolerance) {
  if (adaptive) {
    return cover_by_adaptive_steps(rate, N0, size(steps), stiff, tolerance);
  }
  return cover_by_fixed_steps(rate, N0, steps);
}
