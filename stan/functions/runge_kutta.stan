// Solvers for any dynamics. They follow a file such as dynamics/logistic.stan, which defines
// derivative, first_state and cover_of. They return cover with one row per site, and one column
// for the first survey and for each year after it.

// One classical Runge-Kutta step of h years, for all sites at once.
matrix runge_kutta_step(matrix state, matrix rate, data real h) {
  int J = rows(state);
  int M = cols(state);
  matrix[J, M] k1 = derivative(state, rate);
  matrix[J, M] state2 = state + 0.5 * h * k1;
  matrix[J, M] k2 = derivative(state2, rate);
  matrix[J, M] state3 = state + 0.5 * h * k2;
  matrix[J, M] k3 = derivative(state3, rate);
  matrix[J, M] state4 = state + h * k3;
  matrix[J, M] k4 = derivative(state4, rate);
  return state + h / 6 * (k1 + k4) + h / 3 * (k2 + k3);
}

matrix cover_by_fixed_steps(matrix rate, vector N0, int years, int steps) {
  matrix[rows(N0), cols(first_state(N0))] state = first_state(N0);
  matrix[rows(N0), years + 1] N;
  N[ : , 1] = cover_of(state);
  for (year in 1 : years) {
    // Fast change is soon over, so the first two years take twice the steps of the later ones.
    int n = year <= 2 ? 2 * steps : steps;
    for (i in 1 : n) {
      state = runge_kutta_step(state, rate, 1.0 / n);
    }
    N[ : , year + 1] = cover_of(state);
  }
  return N;
}

vector site_derivative(real t, vector state, vector rate) {
  matrix[1, rows(state)] one_state = to_matrix(state');
  matrix[1, rows(rate)] one_rate = to_matrix(rate');
  return to_vector(derivative(one_state, one_rate));
}

// Stan's own solvers, one site at a time.
matrix cover_by_adaptive_steps(matrix rate, vector N0, int years, int stiff, data real tolerance) {
  int M = cols(first_state(N0));
  matrix[rows(N0), M] first = first_state(N0);
  matrix[rows(N0), years + 1] N;
  for (j in 1 : rows(N0)) {
    array[years] vector[M] later;
    if (stiff) {
      later = ode_bdf_tol(site_derivative, first[j]', 0.0, linspaced_array(years, 1, years),
                          tolerance, tolerance, 2000, rate[j]');
    } else {
      later = ode_rk45_tol(site_derivative, first[j]', 0.0, linspaced_array(years, 1, years),
                           tolerance, tolerance, 2000, rate[j]');
    }
    matrix[years + 1, M] state;
    state[1] = first[j];
    for (t in 1 : years) {
      state[t + 1] = later[t]';
    }
    N[j] = cover_of(state)';
  }
  return N;
}

#include functions/positive_rate.stan
#include functions/site_cover.stan
