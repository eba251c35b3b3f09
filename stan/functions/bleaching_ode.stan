// Healthy cover C and bleached cover B, as fractions of the substrate (Gu 2025, Eq. 3.1):
//
//   dC/dt = alpha C (1 - C - B) - beta C + gamma B
//   dB/dt = beta C - (gamma + mu) B,                  C(0) = N0^2,  B(0) = N0 (1 - N0)
//
// `rate` has one row per site, and the columns alpha (growth), beta (bleaching), gamma (recovery)
// and mu (mortality), per year. Solvers return total cover C + B with one row per site, and one
// column for the first survey and for each year after it.

vector bleaching_derivative(real t, vector state, real alpha, real beta, real gamma, real mu) {
  real C = state[1];
  real B = state[2];
  return [alpha * C * (1 - C - B) - beta * C + gamma * B, beta * C - (gamma + mu) * B]';
}

// The fixed solver takes steps of 1 / n years that move B with C held, and then C with B held:
//
//   B <- ((8n - k)^2 B + 32n beta C) / (8n + k)^2,        k = gamma + mu
//   C <- ((a + z) C + 2 gamma B) / (a - z + 2 alpha C),   z = alpha (1 - B) - beta
//
// B takes half a step before and after each of C's. Both moves rest where the equations do, and
// damp fast rates where explicit steps would explode. With a = 2n, C's move is the trapezoid rule.
// Where alpha > beta, adding (alpha - beta)^2 / 8n keeps a - z positive and lessens the error.
//
// In terms of b = unit B and c = 2 unit C, with unit = scale alpha and scale = 1 / (4 gamma), the
// two moves take only nine operations.
vector moved_bleached(vector b, vector c, vector stay, vector gain) {
  return stay .* b + gain .* c;
}

vector moved_healthy(vector b, vector c, vector up, vector down) {
  return ((up - b) .* c + b) ./ (down + b + c);
}

// Total cover at the end of each year, times `weight`, with an error of order 1 / steps^2.
matrix cover_in_steps(vector first_b, vector first_c, vector beta, vector k, vector scale,
                      vector net, vector excess, vector weight, int years, int steps) {
  int J = rows(k);
  vector[J] b = first_b;
  vector[J] c = first_c;
  matrix[J, years] N;
  // The first year starts far from balance, and takes twice the steps of the later years.
  for (first in 1 : min(2, years)) {
    int span = first == 1 ? 1 : years - 1;
    int n = first == 1 ? 2 * steps : steps;
    vector[J] damping = square(8 * n + k);
    vector[J] stay = square(8 * n - k) ./ damping;
    vector[J] gain = 16 * n * beta ./ damping;
    vector[J] stay_twice = square(stay);
    vector[J] gain_twice = gain .* (1 + stay);
    vector[J] a = 2 * n * scale + 0.125 / n * excess;
    vector[J] up = a + net;
    vector[J] down = a - net;
    vector[J] cover_per_b = stay .* weight;
    vector[J] cover_per_c = (gain + 0.5) .* weight;
    for (i in 1 : span * n) {
      b = i == 1 ? moved_bleached(b, c, stay, gain) : moved_bleached(b, c, stay_twice, gain_twice);
      c = moved_healthy(b, c, up, down);
      if (i % n == 0) {
        N[ : , first - 1 + i %/% n] = cover_per_b .* b + cover_per_c .* c;
      }
    }
    if (first == 1) {
      b = moved_bleached(b, c, stay, gain);
    }
  }
  return N;
}

// Richardson extrapolation, from 2 and 3 times `steps` a year, leaves an error of order 1 / n^4.
matrix cover_by_fixed_steps(matrix rate, vector N0, int years, int steps) {
  int J = rows(N0);
  real tiny = 1e-50; // growth and recovery are divisors, and softplus can underflow
  vector[J] alpha = rate[ : , 1] + tiny;
  vector[J] beta = rate[ : , 2];
  vector[J] gamma = rate[ : , 3] + tiny;
  vector[J] k = gamma + rate[ : , 4];
  vector[J] scale = 0.25 ./ gamma;
  vector[J] unit = scale .* alpha;
  vector[J] net = scale .* (alpha - beta);
  vector[J] excess = square(net + abs(net)) .* gamma;
  vector[J] b = unit .* (N0 - square(N0));
  vector[J] c = 2 * unit .* square(N0);
  vector[J] coarse = -0.8 ./ unit;
  vector[J] fine = 1.8 ./ unit;
  return append_col(N0,
                    cover_in_steps(b, c, beta, k, scale, net, excess, coarse, years, 2 * steps)
                    + cover_in_steps(b, c, beta, k, scale, net, excess, fine, years, 3 * steps));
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

#include functions/positive_rate.stan
#include functions/site_cover.stan
