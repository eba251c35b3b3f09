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
//
// Round j holds the (j + 1)th visit of every reef that has one. Reefs are sorted by falling
// number of visits and sites by reef, so each round concerns the first so many of both.
functions {
  #include disturbance/growth_and_loss.stan
  #include disturbance/filter.stan
}
data {
  int<lower=1> n_reefs;
  int<lower=1> n_sites;
  array[n_reefs] int<lower=1, upper=n_reefs> reef_order;  // each sorted reef's own number
  array[n_sites] int<lower=1, upper=n_reefs> reef;
  array[n_reefs] int<lower=1> sites_before;   // as in run_sums()
  array[n_reefs] int<lower=2> sites_through;
  vector[n_sites] start;                      // level at the reef's first visit

  int<lower=1> n_rounds;
  array[n_rounds] int<lower=1, upper=n_reefs> round_reefs;
  array[n_rounds] int<lower=1, upper=n_sites> round_sites;
  array[n_rounds] int<lower=1> first_visit;
  array[n_rounds] int<lower=1> first_cell;

  // A step is one year of one reef, between its first visit and its last.
  int<lower=1> n_years;
  int<lower=1> n_regions;
  int<lower=0> n_covariates;
  int<lower=1> n_steps;
  array[n_steps] int<lower=1, upper=n_reefs> step_reef;
  array[n_steps] int<lower=1, upper=n_years * n_regions> step_region_year;
  matrix[n_steps, n_covariates] covariates;   // standardised

  int<lower=1> n_visits;
  vector<lower=1>[n_visits] gap;              // years since the visit before
  array[n_visits] int<lower=1> steps_before;
  array[n_visits] int<lower=2> steps_through;

  // A cell is one site at one visit.
  int<lower=1> n_cells;
  vector[n_cells] surveyed_level;             // 0 where there was no survey
  vector<lower=0, upper=1>[n_cells] scored;   // surveyed, and not for the first time
  vector<lower=0, upper=1>[n_cells] is_new;   // surveyed for the first time

  // Surveys of exactly 0% or 100% are censored.
  int<lower=0> n_censored;
  array[n_censored] int<lower=1, upper=n_cells> censored_cell;
  vector<lower=-1, upper=1>[n_censored] censored_side;

  real<lower=0> padding;
  real usual_level;                           // at which a survey's error is survey_noise
  real<lower=0> concentration;                // of the survival of one disturbance

  // Location and scale of normal priors.
  vector[2] prior_log_growth;
  vector[2] prior_logit_capacity;
  vector[2] prior_log_rate;
  vector[2] prior_log_aftermath;
  vector[2] prior_logit_severe_share;
  vector[2] prior_logit_mild_survival;
  vector[2] prior_logit_severe_survival;
  vector[2] prior_log_noise;
  vector[2] prior_noise_slope;
  vector[2] prior_momentum;
  vector[2] prior_logit_momentum_memory;
  vector[2] prior_log_patchiness;
  vector[2] prior_tempo_effect;
  vector[2] prior_covariate_effect;
  vector[2] prior_log_tempo_sd;
  vector[2] prior_log_capacity_sd;
  vector[2] prior_log_year_sd;
  vector[2] prior_log_drift_sd;
}
transformed data {
  array[n_reefs] int first_site = sites_before;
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
}
parameters {
  // Offsets and multipliers leave the posterior as it is. They start the chains near the
  // priors' centres and on about the right scale, which shortens warm-up.
  real<offset=prior_log_growth[1], multiplier=0.25> log_growth;
  real<offset=prior_logit_capacity[1], multiplier=0.25> logit_capacity;
  real<offset=prior_log_rate[1], multiplier=0.25> log_rate;
  real<offset=prior_log_aftermath[1], multiplier=0.25> log_aftermath;
  real<offset=prior_logit_severe_share[1], multiplier=0.25> logit_severe_share;
  real<offset=prior_logit_mild_survival[1], multiplier=0.25> logit_mild_survival;
  real<offset=prior_logit_severe_survival[1], multiplier=0.25> logit_severe_survival;
  real<offset=prior_log_noise[1], multiplier=0.1> log_reef_noise;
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
  vector[n_years] drift_z;
  vector<lower=0>[n_censored] overshoot;
}
model {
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

  // The mean and mean square of one disturbance's survival: the mild ones' part, and the whole.
  real severe_share = inv_logit(logit_severe_share);
  real mild = inv_logit(logit_mild_survival);
  real severe = inv_logit(logit_severe_survival);
  real mild_mean = (1 - severe_share) * mild;
  real mild_square = (1 - severe_share) * beta_mean_square(mild, concentration);
  real any_mean = mild_mean + severe_share * severe;
  real any_square = mild_square + severe_share * beta_mean_square(severe, concentration);

  // Momentum over a gap of 1, 2, ... years. `reach` is how far a step has moved the level by then.
  vector[G] fading = exp(log_inv_logit(logit_momentum_memory) * (each_gap - 1));
  vector[G] pushed = cumulative_sum(fading);
  vector[G] reach = 1 + momentum * (pushed - fading);
  vector[G] widening = cumulative_sum(square(reach)) ./ each_gap;
  vector[G] push_kept = inv_logit(logit_momentum_memory) * fading;
  vector[G] push_learnt = momentum * cumulative_sum(fading .* reach) ./ (widening .* each_gap);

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
    array[R] int first = first_site[1:R];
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
    matrix[R, 2] mass = poisson_sums(expected, 1 - severe_share, 1);
    matrix[R, 3] log_prior = case_log_probabilities(log_quiet, expected, mass);
    matrix[R, 3] survival = case_survival(expected, mild_mean, any_mean, mass);
    matrix[R, 3] survival_square = case_survival(expected, mild_square, any_square, mass);

    // 2. Predict: growth, with the losses at mid-gap.
    vector[R] memory = exp(-0.5 * growth[1:R] .* years);
    vector[R] variance_memory = square(square(memory));
    vector[R] noise_years = widening[span] .* (variance_memory - 1) ./ yearly_fading[1:R];
    vector[S] site_memory = memory[of_site];
    vector[S] regrowth = (capacity[1:R] .* (1 - memory))[of_site];
    vector[S] exposed = site_memory .* (regrowth + site_memory .* level[1:S]);
    vector[R] reef_exposed = reef_means(exposed, first, last);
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
    matrix[R, 3] evidence = reef_sums(weighted, first, last);
    matrix[R, 3] sharpening = 1 + shared .* reef_sums(precision, first, last);
    matrix[R, 3] shift_variance = shared ./ sharpening;
    matrix[R, 3] shift = shift_variance .* evidence;
    matrix[S, 3] site_misfit = weighted .* surprise + counts .* log(total);
    matrix[R, 3] misfit = reef_sums(site_misfit, first, last);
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

  log_growth ~ normal(prior_log_growth[1], prior_log_growth[2]);
  logit_capacity ~ normal(prior_logit_capacity[1], prior_logit_capacity[2]);
  log_rate ~ normal(prior_log_rate[1], prior_log_rate[2]);
  log_aftermath ~ normal(prior_log_aftermath[1], prior_log_aftermath[2]);
  logit_severe_share ~ normal(prior_logit_severe_share[1], prior_logit_severe_share[2]);
  logit_mild_survival ~ normal(prior_logit_mild_survival[1], prior_logit_mild_survival[2]);
  logit_severe_survival ~ normal(prior_logit_severe_survival[1], prior_logit_severe_survival[2]);
  [log_reef_noise, log_site_noise, log_survey_noise]
    ~ normal(prior_log_noise[1], prior_log_noise[2]);
  noise_slope ~ normal(prior_noise_slope[1], prior_noise_slope[2]);
  momentum ~ normal(prior_momentum[1], prior_momentum[2]);
  logit_momentum_memory ~ normal(prior_logit_momentum_memory[1], prior_logit_momentum_memory[2]);
  log_patchiness ~ normal(prior_log_patchiness[1], prior_log_patchiness[2]);
  [tempo_on_rate, tempo_on_noise] ~ normal(prior_tempo_effect[1], prior_tempo_effect[2]);
  covariate_effect ~ normal(prior_covariate_effect[1], prior_covariate_effect[2]);
  log_tempo_sd ~ normal(prior_log_tempo_sd[1], prior_log_tempo_sd[2]);
  log_capacity_sd ~ normal(prior_log_capacity_sd[1], prior_log_capacity_sd[2]);
  log_year_sd ~ normal(prior_log_year_sd[1], prior_log_year_sd[2]);
  log_drift_sd ~ normal(prior_log_drift_sd[1], prior_log_drift_sd[2]);
  tempo_z ~ std_normal();
  capacity_z ~ std_normal();
  to_vector(year_z) ~ std_normal();
  drift_z ~ std_normal();
}
