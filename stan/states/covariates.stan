// Yearly moves between reef states, with covariates and partially pooled regions.
//
// For a reef of region r that is in state j and has covariates x,
//
//   log(p_ij / p_jj) = log(P_ij / P_jj) + region_effect[r]_ij + sum_k effect[k]_ij x_k
//
// Matrices are [to, from], and staying is the reference, so effects have zero diagonals.
// With no covariates and no regions this is the Dirichlet model of Lowe et al. (2011).
functions {
  // Lay out S (S - 1) values, column by column, around a zero diagonal.
  matrix off_diagonal(vector values, int S) {
    matrix[S, S] moves = rep_matrix(0, S, S);
    for (j in 1:S) {
      for (i in 1:S) {
        if (i != j) {
          moves[i, j] = values[(j - 1) * (S - 1) + i - (i > j)];
        }
      }
    }
    return moves;
  }

  // The coefficients of moves out of state j: a row per predictor, a column per destination.
  matrix out_of(int j, array[] matrix region_effect, array[] matrix effect, int S) {
    int R = size(region_effect);
    int K = size(effect);
    matrix[R + K, S] coefficients;
    for (r in 1:R) {
      coefficients[r] = region_effect[r][:, j]';
    }
    for (k in 1:K) {
      coefficients[R + k] = effect[k][:, j]';
    }
    return coefficients;
  }
}
data {
  int<lower=2> S;                              // states
  int<lower=0> R;                              // regions; 0 pools them completely
  int<lower=0> K;                              // covariates
  int<lower=1> N;                              // pairs of years, sorted by source state
  array[S + 1] int<lower=1, upper=N + 1> first;  // state j is the source from pair first[j]
  array[N] int<lower=1, upper=S> destination;
  matrix[N, R + K] predictors;                 // 0/1 for each region, then the covariates
  matrix[S, S] direction;                      // +1 where a move favours coral, -1 the reverse

  real<lower=0> prior_concentration;
  real<lower=0> prior_favour_sd;
  real<lower=0> prior_effect_sd;
  real<lower=0> prior_region_sd;
}
transformed data {
  int moves = S * (S - 1);
}
parameters {
  array[S] simplex[S] baseline;                // baseline[j] is column j of P
  vector[K] favour;                            // how far each covariate favours coral
  vector<lower=0>[K] effect_sd;                // how far single moves depart from that
  vector<lower=0>[R > 0] region_sd;
  array[K] vector[moves] effect_z;
  array[R] vector[moves] region_z;
}
transformed parameters {
  array[K] matrix[S, S] effect;
  array[R] matrix[S, S] region_effect;
  for (k in 1:K) {
    effect[k] = favour[k] * direction + effect_sd[k] * off_diagonal(effect_z[k], S);
  }
  for (r in 1:R) {
    region_effect[r] = region_sd[1] * off_diagonal(region_z[r], S);
  }
}
model {
  favour ~ normal(0, prior_favour_sd);
  effect_sd ~ normal(0, prior_effect_sd);
  region_sd ~ normal(0, prior_region_sd);
  for (k in 1:K) {
    effect_z[k] ~ std_normal();
  }
  for (r in 1:R) {
    region_z[r] ~ std_normal();
  }
  for (j in 1:S) {
    int a = first[j];
    int b = first[j + 1] - 1;
    baseline[j] ~ dirichlet(rep_vector(prior_concentration, S));
    if (a <= b) {
      destination[a:b] ~ categorical_logit_glm(predictors[a:b], log(baseline[j]),
                                               out_of(j, region_effect, effect, S));
    }
  }
}
generated quantities {
  vector[N] log_lik;
  for (j in 1:S) {
    matrix[R + K, S] coefficients = out_of(j, region_effect, effect, S);
    for (n in first[j]:(first[j + 1] - 1)) {
      log_lik[n] = categorical_logit_lpmf(destination[n] |
                                          log(baseline[j]) + (predictors[n] * coefficients)');
    }
  }
}
