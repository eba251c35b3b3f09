// Coral cover that grows towards a reef's capacity and is knocked back by disturbances.
//
// Each year, on the scale of level_of(), a site's level
//   closes the share 1 - exp(-growth / 2) of its distance to the reef's capacity,
//   is multiplied by a beta-distributed survival for each disturbance of its reef,
//   grows for another half year, and takes a reef-wide and a site-specific normal step.
// A quiet year's step goes on pushing the level in later years, with a fading momentum.
// Disturbances are Poisson, mild or severe, and more frequent the year after one.
// Their rate drifts over the years.
//
// Levels and disturbances are integrated out by a Gaussian-sum filter. Between two visits
// a reef had no disturbance, only mild ones, or a severe one. Each case is a Kalman update,
// and the three are merged by their moments. docs/disturbance.md gives the approximations.
functions {
  #include disturbance/growth_and_loss.stan
  #include disturbance/filter.stan
}
data {
  #include disturbance/data.stan
}
transformed data {
  vector[n_reefs] sites_on_reef = to_vector(sites_through) - to_vector(sites_before);
  array[n_reefs] int last_site;
  for (r in 1:n_reefs) {
    last_site[r] = sites_through[r] - 1;
  }
  array[n_visits] int whole_gap;
  for (v in 1:n_visits) {
    whole_gap[v] = steps_through[v] - steps_before[v];
  }
  int G = max(whole_gap);
  vector[G] each_gap = linspaced_vector(G, 1, G);
  vector[n_visits] knock_on = 2 * (gap - 1) ./ square(gap);
  vector[n_years] wave = sin(pi() / n_years * linspaced_vector(n_years, 0.5, n_years - 0.5));
  wave /= sqrt(dot_self(wave));
}
parameters {
  // Offsets and multipliers leave the posterior as it is. They start the chains near the
  // priors' centres and on about the right scale, which shortens warm-up.
  real<offset=prior_log_growth[1], multiplier=0.25> log_growth;
  real<offset=prior_logit_capacity[1], multiplier=0.25> logit_capacity;
  real<offset=prior_log_rate[1], multiplier=0.15> mean_log_rate;
  real<offset=prior_log_aftermath[1], multiplier=0.25> log_aftermath;
  real<offset=prior_logit_severe_share[1], multiplier=0.25> logit_severe_share;
  real<offset=prior_logit_mild_survival[1], multiplier=0.25> logit_mild_survival;
  real<offset=prior_logit_severe_survival[1], multiplier=0.25> logit_severe_survival;
  real<offset=prior_log_noise[1], multiplier=0.05> mean_log_reef_noise;
  real<offset=prior_log_noise[1], multiplier=0.1> log_site_noise;
  real<offset=prior_log_noise[1], multiplier=0.1> log_survey_noise;
  real<offset=prior_noise_slope[1], multiplier=0.05> noise_slope;
  real<offset=prior_momentum[1], multiplier=0.1> momentum;
  real<offset=prior_logit_momentum_memory[1], multiplier=0.5> logit_momentum_memory;
  real<offset=prior_log_patchiness[1], multiplier=0.1> log_patchiness;
  real<offset=prior_tempo_effect[1], multiplier=0.1> tempo_on_rate;
  real<offset=prior_tempo_effect[1], multiplier=0.1> tempo_on_noise;
  real<offset=prior_log_tempo_sd[1], multiplier=0.1> log_tempo_sd;
  real<offset=prior_log_capacity_sd[1], multiplier=0.25> log_capacity_sd;
  real<offset=prior_log_year_sd[1], multiplier=0.25> log_year_sd;
  real<offset=prior_log_drift_sd[1], multiplier=0.25> log_drift_sd;
  vector<multiplier=0.25>[n_covariates] covariate_effect;
  vector[n_reefs] tempo_z;
  vector[n_reefs] capacity_z;
  matrix[n_years, n_regions] year_z;
  vector[n_years] drift_raw;
  vector<lower=0>[n_censored] overshoot;
}
transformed parameters {
  // Surveys tell the mean of their own reefs and years far better than the typical one, so that
  // is what is sampled. These shifts need no Jacobian.
  real log_rate = mean_log_rate - tempo_on_rate * mean(tempo_z) - exp(log_year_sd) * mean(year_z);
  real log_reef_noise = mean_log_reef_noise - tempo_on_noise * mean(tempo_z);
  // They also tell the height of the drift's slowest wave, so that does not scale with its SD.
  real log_wave_scale = prior_log_drift_sd[1] - log_drift_sd;
  vector[n_years] drift_z = drift_raw + expm1(log_wave_scale) * dot_product(wave, drift_raw) * wave;
}
model {
  target += log_wave_scale; // the Jacobian of drift_z

  // Fast-growing reefs tend to be the fragile ones, so one tempo scales three things.
  vector[n_reefs] tempo = tempo_z[reef_order];
  vector[n_reefs] growth = exp(log_growth + exp(log_tempo_sd) * tempo);
  vector[n_reefs] log_reef_rate = log_rate + tempo_on_rate * tempo;
  vector[n_reefs] reef_variance = exp(2 * (log_reef_noise + tempo_on_noise * tempo));
  vector[n_reefs] capacity_effect = exp(log_capacity_sd) * capacity_z[reef_order];
  vector[n_reefs] capacity = level_of(inv_logit(logit_capacity + capacity_effect), padding);
  real site_variance = exp(2 * log_site_noise);
  // A survey's variance is exp(log_bare_variance - 2 * noise_slope * level).
  real log_bare_variance = 2 * (log_survey_noise + noise_slope * usual_level);
  real patchiness_square = exp(2 * log_patchiness);
  real aftermath = exp(log_aftermath);

  real severe_share = inv_logit(logit_severe_share);
  vector[3] of_mild = (1 - severe_share) * moments(inv_logit(logit_mild_survival), concentration);
  vector[3] of_any = of_mild
                     + severe_share * moments(inv_logit(logit_severe_survival), concentration);
  array[4] vector[G] carry = momentum_by_gap(momentum, logit_momentum_memory, each_gap);
  vector[G] pushed = carry[1], widening = carry[2], push_kept = carry[3], push_learnt = carry[4];

  vector[n_years] drift = exp(log_drift_sd) * cumulative_sum(drift_z);
  matrix[n_years, n_regions] year_effect = exp(log_year_sd) * year_z
                                           + rep_matrix(drift - mean(drift), n_regions);
  vector[n_steps] log_step_rate = log_reef_rate[step_reef]
                                  + to_vector(year_effect)[step_region_year];
  if (n_covariates > 0) {
    log_step_rate += covariates * covariate_effect;
  }
  vector[n_steps] step_rate = exp(log_step_rate);
  vector[n_visits] gap_rate = run_sums(step_rate, steps_before, steps_through);
  vector[n_visits] extra_rate = (aftermath - 1) * step_rate[steps_before];
  // In a gap of several years, a first disturbance brings on more.
  vector[n_visits] knock_on_rate = fmax(aftermath - 1, 0) * knock_on .* gap_rate;
  vector[n_reefs] yearly_fading = expm1(-2 * growth);

  vector[n_cells] seen = surveyed_level;
  if (n_censored > 0) {
    seen[censored_cell] = surveyed_level[censored_cell] + censored_side .* overshoot;
  }

  // What is known after a visit: each site's level and push, and whether that year was disturbed.
  vector[n_sites] level = start;
  vector[n_sites] level_variance = exp(log_bare_variance - 2 * noise_slope * start);
  vector[n_sites] push = rep_vector(0, n_sites);
  vector[n_reefs] just_hit = -expm1(-exp(log_reef_rate));

  for (j in 1:n_rounds) {
    int R = round_reefs[j];
    int S = round_sites[j];
    array[S] int of_site = reef[1:S];
    array[R] int last = last_site[1:R];
    array[R] int span = segment(whole_gap, first_visit[j], R);
    array[S] int site_span = span[of_site];
    vector[R] years = segment(gap, first_visit[j], R);
    vector[R] rate = segment(gap_rate, first_visit[j], R);
    vector[S] y = segment(seen, first_cell[j], S);
    matrix[S, 3] counts = each_case(segment(scored, first_cell[j], S));

    // 1. Cases: their probabilities, and the mean and mean square of their survival.
    vector[R] log_quiet = log_quiet_gap(rate, segment(extra_rate, first_visit[j], R),
                                        just_hit[1:R]);
    vector[R] expected = segment(knock_on_rate, first_visit[j], R) - log_quiet;
    matrix[R, 2] mass = poisson_sums(expected, of_mild[1], 1);
    matrix[R, 3] log_prior = case_log_probabilities(log_quiet, expected, mass);
    matrix[R, 3] survival = case_survival(expected, of_mild[2], of_any[2], mass);
    matrix[R, 3] survival_square = case_survival(expected, of_mild[3], of_any[3], mass);

    // 2. Predict: growth, with the losses at mid-gap.
    vector[R] memory = exp(-0.5 * growth[1:R] .* years);
    vector[R] variance_memory = square(square(memory));
    vector[R] noise_years = widening[span] .* (variance_memory - 1) ./ yearly_fading[1:R];
    vector[S] site_memory = memory[of_site];
    vector[S] regrowth = (capacity[1:R] .* (1 - memory))[of_site];
    vector[S] exposed = site_memory .* (regrowth + site_memory .* level[1:S]);
    vector[R] reef_exposed = reef_sums(to_matrix(exposed), last)[:, 1] ./ sites_on_reef[1:R];
    matrix[R, 3] at_stake = each_case(square(reef_exposed));
    matrix[S, 3] predicted = each_case(regrowth + pushed[site_span] .* push[1:S])
                             + survival[of_site] .* each_case(exposed);
    matrix[R, 3] shared = shared_variance(reef_variance[1:R] .* noise_years, survival,
                                          survival_square, at_stake);
    matrix[S, 3] own = (each_case(variance_memory) .* survival_square)[of_site]
                       .* each_case(level_variance[1:S])
                       + patch_variance(site_variance * noise_years, survival, survival_square,
                                        patchiness_square * at_stake)[of_site];

    // 3. Update each case. The residual is the survey minus the updated level.
    matrix[S, 3] surprise = each_case(y) - predicted;
    matrix[S, 3] total = own + exp(log_bare_variance - 2 * noise_slope * predicted);
    matrix[S, 3] precision = counts ./ total;
    matrix[S, 3] weighted = precision .* surprise;
    matrix[R, 3] evidence = reef_sums(weighted, last);
    matrix[R, 3] sharpening = 1 + shared .* reef_sums(precision, last);
    matrix[R, 3] shift_variance = shared ./ sharpening;
    matrix[R, 3] shift = shift_variance .* evidence;
    matrix[S, 3] site_misfit = weighted .* surprise + counts .* log(total);
    matrix[R, 3] misfit = reef_sums(site_misfit, last);
    matrix[R, 3] log_weight = log_prior + surprise_log_density(misfit, evidence, shift, sharpening);
    matrix[S, 3] unlearnt = 1 - own .* precision;
    matrix[S, 3] residual = unlearnt .* (surprise - shift[of_site]);
    matrix[S, 3] uncertainty = updated_variance(own, unlearnt, shift_variance[of_site]);

    // 4. Merge the cases by their moments.
    vector[R] log_density = log_sum_cases(log_weight);
    matrix[R, 3] probability = exp(log_weight - each_case(log_density));
    matrix[S, 3] weight = probability[of_site];
    vector[S] merged = merged_mean(weight, residual);
    level[1:S] = y - merged;
    level_variance[1:S] = merged_variance(weight, residual, uncertainty, merged);
    push[1:S] = push_kept[site_span] .* push[1:S]
                + push_learnt[site_span] .* weight[:, 1] .* (surprise[:, 1] - residual[:, 1]);
    just_hit[1:R] = (1 - probability[:, 1]) .* share_in_last_year(aftermath, rate, years);
    target += sum(log_density);

    // A site's first survey is taken as it stands.
    for (s in 1:S) {
      if (is_new[first_cell[j] + s - 1] > 0) {
        level[s] = y[s];
        level_variance[s] = exp(log_bare_variance - 2 * noise_slope * y[s]);
        push[s] = 0;
      }
    }
  }

  #include disturbance/priors.stan
}
