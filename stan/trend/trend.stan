// Cover through the years, with no assumed biology. On the scale of level_of(), a survey is
//     the programme's path + its region's path     random walks, whose steps differ in size
//   + its reef's level and departure               departures fade from year to year
//   + its site's level and departure + noise.
//
// Given the SDs all of these are normal, so they are integrated out exactly: sites into reefs,
// reefs into regions, and regions into the programme.
//
// Reefs of one region whose sites were surveyed alike form a cohort, and share their matrices.
// A panel is those of a cohort's sites that were surveyed in the same years. Its mean on each
// reef speaks of the reef, and the contrasts between its sites speak only of the sites' SDs.
functions {
  #include trend/paths.stan
}
data {
  int<lower=1> n_surveys;
  int<lower=1> n_years;
  int<lower=1> n_regions;
  int<lower=1> n_cohorts;
  int<lower=1> n_panels;
  int<lower=1> n_columns;

  // Region r has the cohorts after cohorts_before[r], through cohorts_before[r + 1].
  array[n_regions + 1] int<lower=0, upper=n_cohorts> cohorts_before;
  array[n_cohorts + 1] int<lower=0, upper=n_panels> panels_before;
  array[n_panels + 1] int<lower=0, upper=n_columns> columns_before;

  array[n_cohorts] int<lower=1> cohort_reefs;
  array[n_cohorts] int<lower=1, upper=n_years> cohort_length;
  array[n_cohorts, n_years] int<lower=0, upper=n_years> cohort_years;  // padded with 0
  array[n_panels] int<lower=1> panel_sites;                            // on each reef
  array[n_panels] int<lower=1, upper=n_years> panel_length;
  array[n_panels, n_years] int<lower=0, upper=n_years> panel_years;

  // For each panel, its mean level on each reef and then the root of its contrasts.
  // The prior mean of the programme's start has been subtracted.
  matrix[n_years, n_columns] levels;

  matrix[n_regions, n_regions - 1] spread_basis;  // keeps the regions' log spreads about 0
  real<lower=0> least_noise;

  // The five SDs are those of a reef's level and departure, a site's level and departure, and
  // noise. These two say how to sample them, and leave the posterior as it is.
  array[5] int<lower=1, upper=5> summed_with;
  vector<lower=0, upper=1>[5] as_yearly_step;

  // Location and scale of normal priors.
  array[5] vector[2] prior_log_sd;
  vector[2] prior_logit_persistence;
  vector[2] prior_log_spread;
  vector[2] prior_log_region_sd;
  vector[2] prior_log_step_sd;
  vector[2] prior_log_step_size;
  real<lower=0> start_sd;
}
transformed data {
  int T = n_years;
  // A single region's path is the programme's.
  int has_regions = n_regions > 1;
  // About how closely the surveys fix a log SD.
  real log_sd_error = fmin(3 / sqrt(n_surveys), 0.5);
  matrix[T, T] lag;
  matrix[T, T] difference;
  for (i in 1 : T) {
    for (j in 1 : T) {
      lag[i, j] = abs(i - j);
      difference[i, j] = (i == j) - (i == j + 1);
    }
  }
  vector[5] is_ratio;
  matrix[5, 5] same_sum;
  for (i in 1 : 5) {
    is_ratio[i] = summed_with[i] != i;
    for (j in 1 : 5) {
      same_sum[i, j] = summed_with[i] == summed_with[j];
    }
  }
  vector[5] sum_or_ratio_centre = is_ratio - 1;
  vector[5] sum_or_ratio_scale = log_sd_error + 0.4 * is_ratio;
}
parameters {
  // Offsets and multipliers start the chains near the priors' centres, on about the right scale.
  vector<offset=sum_or_ratio_centre, multiplier=sum_or_ratio_scale>[5] sum_or_ratio;
  real<offset=prior_logit_persistence[1], multiplier=2 * log_sd_error> logit_persistence;
  vector<multiplier=fmin(log_sd_error, prior_log_spread[2])>[n_regions - 1] log_spread;
  vector<offset=prior_log_region_sd[1], multiplier=0.5>[has_regions] log_region_sd;
  // The programme's steps, then the regions'.
  vector<offset=prior_log_step_sd[1], multiplier=0.4>[1 + has_regions] log_step_sd;
  matrix[T - 1, 1 + has_regions * n_regions] log_step_size;
}
transformed parameters {
  real persistence = inv_logit(logit_persistence);
  // A design may tell only the sum of some variances, such as a reef's and its single site's.
  // The first of those is sampled as the sum, and the rest as ratios to it. Revisits tell a
  // departure's yearly step better than its SD. Both changes have a constant Jacobian.
  vector[5] log_sd = sum_or_ratio[summed_with] + is_ratio .* sum_or_ratio
                     - 0.5 * log(same_sum * exp(2 * is_ratio .* sum_or_ratio))
                     - 0.5 * log1m(square(persistence)) * as_yearly_step;
}
model {
  vector[5] v = exp(2 * log_sd);
  matrix[T, T] fading = exp(log(persistence) * lag);
  matrix[T, T] of_reef = v[1] + v[2] * fading;
  matrix[T, T] of_site = v[3] + v[4] * fading + (v[5] + square(least_noise)) * identity_matrix(T);
  vector[n_regions] spread = rep_vector(1, n_regions);
  matrix[T, T + 1] programme = rep_matrix(0, T, T + 1);
  if (has_regions) {
    spread = exp(spread_basis * log_spread);
  }

  for (r in 1 : n_regions) {
    matrix[T, T] reef = square(spread[r]) * of_reef;
    matrix[T, T] site = square(spread[r]) * of_site;
    matrix[T, T] P = rep_matrix(0, T, T);
    vector[T] h = rep_vector(0, T);

    for (c in (cohorts_before[r] + 1) : cohorts_before[r + 1]) {
      int n = cohort_length[c];
      int m = cohort_reefs[c];
      int panels = panels_before[c + 1] - panels_before[c];
      array[n] int years = cohort_years[c, 1 : n];
      matrix[T, T + m] pooled = rep_matrix(0, T, T + m);
      matrix[n, n + m] reefs;

      for (p in (panels_before[c] + 1) : panels_before[c + 1]) {
        int k = panel_length[p];
        int at = columns_before[p];
        array[k] int seen = panel_years[p, 1 : k];
        matrix[k, k] S = site[seen, seen];
        matrix[k, m] means = levels[seen, (at + 1) : (at + m)];
        if (panel_sites[p] > 1) {
          target += contrasts_lpdf(levels[seen, (at + m + 1) : columns_before[p + 1]]
                                   | m * (panel_sites[p] - 1), S);
        }
        S /= panel_sites[p];
        if (panels == 1) {
          // A lone panel's means are the reefs' estimates already.
          S += reef[years, years];
          reefs = to_information_lp(S, means);
        } else {
          matrix[k, k + m] panel = to_information_lp(S, means);
          pooled[seen, seen] += panel[ : , 1 : k];
          pooled[seen, (T + 1) : (T + m)] += panel[ : , (k + 1) : (k + m)];
        }
      }
      if (panels > 1) {
        matrix[n, n] A = symmetric(pooled[years, years]);
        reefs = to_estimates_lp(A, pooled[years, (T + 1) : (T + m)]);
        A = symmetric(reefs[ : , 1 : n]) + reef[years, years];
        reefs = to_information_lp(A, reefs[ : , (n + 1) : (n + m)]);
      }
      P[years, years] += m * reefs[ : , 1 : n];
      h[years] += reefs[ : , (n + 1) : (n + m)] * rep_vector(1, m);
    }

    if (has_regions) {
      vector[T] sds = exp(append_row(log_region_sd, log_step_sd[2] + log_step_size[ : , 1 + r]));
      programme += without_walk_lp(P, h, sds, difference);
    } else {
      programme = append_col(P, h);
    }
  }
  {
    matrix[T, T] P = programme[ : , 1 : T];
    vector[T] sds = append_row(start_sd, exp(log_step_sd[1] + log_step_size[ : , 1]));
    matrix[T, T] L = integrate_walk_lp(P, programme[ : , T + 1], sds, difference);
  }

  target += normal_lupdf(log_sd | prior_log_sd[ : , 1], prior_log_sd[ : , 2]);
  logit_persistence ~ normal(prior_logit_persistence[1], prior_logit_persistence[2]);
  log_spread ~ normal(prior_log_spread[1], prior_log_spread[2]);
  log_region_sd ~ normal(prior_log_region_sd[1], prior_log_region_sd[2]);
  log_step_sd ~ normal(prior_log_step_sd[1], prior_log_step_sd[2]);
  to_vector(log_step_size) ~ normal(prior_log_step_size[1], prior_log_step_size[2]);
}
