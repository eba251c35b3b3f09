// Coral cover that grows towards a reef's capacity and is knocked back by disturbances.
//
// Each year, on the scale of level_of(), a site's level
//   closes the share 1 - exp(-growth / 2) of its distance to the reef's capacity,
//   is multiplied by a beta-distributed survival for each disturbance of its reef,
//   grows for another half year, and takes a reef-wide and a site-specific normal step.
// Disturbances are Poisson, mild or severe, and more frequent the year after one.
//
// Levels and disturbances are integrated out by a Gaussian-sum filter. Between two visits
// a reef had no disturbance, only mild ones, or a severe one. Each case is a Kalman update,
// and the three are merged by their moments. docs/disturbance.md gives the approximations.
//
// Round j holds the (j + 1)th visit of every reef that has one. Reefs are sorted by falling
// number of visits and sites by reef, so each round concerns the first so many of both.
functions {
  #include disturbance/growth_and_loss.stan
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
  vector[2] prior_log_patchiness;
  vector[2] prior_tempo_effect;
  vector[2] prior_covariate_effect;
  vector[2] prior_log_tempo_sd;
  vector[2] prior_log_capacity_sd;
  vector[2] prior_log_year_sd;
}
transformed data {
  vector[n_reefs] sites_on_reef = to_vector(sites_through) - to_vector(sites_before);
  vector[n_visits] has_second_year = fmin(gap - 1, 1);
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
  real<offset=prior_log_patchiness[1], multiplier=0.1> log_patchiness;
  real<offset=prior_tempo_effect[1], multiplier=0.1> tempo_on_rate;
  real<offset=prior_tempo_effect[1], multiplier=0.1> tempo_on_noise;
  real<offset=prior_log_tempo_sd[1], multiplier=0.1> log_tempo_sd;
  real<offset=prior_log_capacity_sd[1], multiplier=0.25> log_capacity_sd;
  real<offset=prior_log_year_sd[1], multiplier=0.25> log_year_sd;
  vector<multiplier=0.25>[n_covariates] covariate_effect;
  vector[n_reefs] tempo_z;
  vector[n_reefs] capacity_z;
  matrix[n_years, n_regions] year_z;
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
  real survey_variance = exp(2 * log_survey_noise);
  real patch_variance = exp(2 * log_patchiness);
  real aftermath = exp(log_aftermath);

  // The mass, mean and mean square of one disturbance's survival: mild ones, then all.
  real severe_share = inv_logit(logit_severe_share);
  real mild = inv_logit(logit_mild_survival);
  real severe = inv_logit(logit_severe_survival);
  vector[3] of_mild = (1 - severe_share) * [1, mild, beta_mean_square(mild, concentration)]';
  vector[3] of_all = of_mild
                     + severe_share * [1, severe, beta_mean_square(severe, concentration)]';

  vector[n_steps] log_step_rate = log_reef_rate[step_reef]
                                  + exp(log_year_sd) * to_vector(year_z)[step_region_year];
  if (n_covariates > 0) {
    log_step_rate += covariates * covariate_effect;
  }
  vector[n_steps] step_rate = exp(log_step_rate);
  vector[n_visits] gap_rate = run_sums(step_rate, steps_before, steps_through);
  vector[n_visits] first_year_rate = step_rate[steps_before];

  vector[n_cells] seen = surveyed_level;
  if (n_censored > 0) {
    seen[censored_cell] = surveyed_level[censored_cell] + censored_side .* overshoot;
  }

  // What is known after a visit: each site's level, and whether that year was disturbed.
  vector[n_sites] level = start;
  vector[n_sites] level_variance = rep_vector(survey_variance, n_sites);
  vector[n_reefs] just_hit = -expm1(-exp(log_reef_rate));

  for (j in 1:n_rounds) {
    int R = round_reefs[j];
    int S = round_sites[j];
    array[S] int of_site = reef[1:S];
    array[R] int before = sites_before[1:R];
    array[R] int through = sites_through[1:R];
    vector[R] years = segment(gap, first_visit[j], R);
    vector[S] y = segment(seen, first_cell[j], S);
    vector[S] counts = segment(scored, first_cell[j], S);
    vector[S] fresh = segment(is_new, first_cell[j], S);

    // The three cases: their probabilities, and the mean and mean square of their survival.
    vector[R] rate = segment(gap_rate, first_visit[j], R);
    vector[R] extra_rate = (aftermath - 1) * segment(first_year_rate, first_visit[j], R);
    vector[R] log_quiet = log1p(just_hit[1:R] .* expm1(-extra_rate)) - rate;
    vector[R] log_hit = log1m_exp(log_quiet);
    // In a gap of several years, a first disturbance brings on more.
    vector[R] expected = fmax(aftermath - 1, 0) * segment(knock_on, first_visit[j], R) .* rate
                         - log_quiet;
    vector[R] only_mild = given_any(expected, of_mild[1]);
    vector[R] mild_sum = given_any(expected, of_mild[2]);
    vector[R] mild_square_sum = given_any(expected, of_mild[3]);
    array[3] vector[R] log_weight = {
      log_quiet,
      log_hit + log(only_mild),
      log_hit + log1m(only_mild)
    };
    array[3] vector[R] survival = {
      rep_vector(1, R),
      mild_sum ./ only_mild,
      (given_any(expected, of_all[2]) - mild_sum) ./ (1 - only_mild)
    };
    array[3] vector[R] survival_square = {
      rep_vector(1, R),
      mild_square_sum ./ only_mild,
      (given_any(expected, of_all[3]) - mild_square_sum) ./ (1 - only_mild)
    };

    // Growth, with the losses at mid-gap: level = regrowth + survival * exposed.
    vector[R] memory = exp(-0.5 * growth[1:R] .* years);
    vector[R] variance_memory = square(square(memory));
    vector[R] noise_years = (variance_memory - 1) ./ expm1(-2 * growth[1:R]);
    vector[S] site_memory = memory[of_site];
    vector[S] regrowth = (capacity[1:R] .* (1 - memory))[of_site];
    vector[S] exposed = site_memory .* (regrowth + site_memory .* level[1:S]);
    vector[R] exposed_square = square(run_sums(exposed, before, through) ./ sites_on_reef[1:R]);
    vector[S] to_explain = y - regrowth;

    array[3] vector[S] residual;
    array[3] vector[S] residual_square;
    for (k in 1:3) {
      // The variance that a reef's sites share, and each site's own.
      vector[R] shared = reef_variance[1:R] .* noise_years
                         + (survival_square[k] - square(survival[k])) .* exposed_square;
      vector[R] added = site_variance * noise_years
                        + patch_variance * (survival[k] - survival_square[k]) .* exposed_square;
      vector[S] own = (variance_memory .* survival_square[k])[of_site] .* level_variance[1:S]
                      + added[of_site];
      vector[S] total = own + survey_variance;
      vector[S] precision = counts ./ total;
      vector[S] surprise = to_explain - survival[k][of_site] .* exposed;
      vector[S] weighted = precision .* surprise;

      // A reef's surprises have covariance diag(total) + shared: Sherman-Morrison inverts it.
      vector[R] evidence = run_sums(weighted, before, through);
      vector[R] sharpening = 1 + shared .* run_sums(precision, before, through);
      vector[R] shift_variance = shared ./ sharpening;
      vector[R] shift = shift_variance .* evidence;
      vector[R] misfit = run_sums(weighted .* surprise + counts .* log(total), before, through);
      log_weight[k] -= 0.5 * (misfit - shift .* evidence + log(sharpening));

      // The residual is the survey minus the updated level.
      vector[S] unlearnt = 1 - own .* precision;
      residual[k] = unlearnt .* (surprise - shift[of_site]);
      residual_square[k] = square(residual[k])
                           + unlearnt .* (own + unlearnt .* shift_variance[of_site]);
    }

    // The visit's density is the sum over cases, whose updated states are then merged.
    vector[R] log_density = log_sum_exp(log_weight[1], log_sum_exp(log_weight[2], log_weight[3]));
    target += sum(log_density);

    vector[R] quiet = exp(log_weight[1] - log_density);
    vector[S] w1 = quiet[of_site];
    vector[S] w2 = exp(log_weight[2] - log_density)[of_site];
    vector[S] w3 = 1 - w1 - w2;
    vector[S] merged = w1 .* residual[1] + w2 .* residual[2] + w3 .* residual[3];
    vector[S] merged_square = w1 .* residual_square[1] + w2 .* residual_square[2]
                              + w3 .* residual_square[3];
    level[1:S] = y - (1 - fresh) .* merged;
    level_variance[1:S] = (1 - fresh) .* (merged_square - square(merged))
                          + fresh * survey_variance;

    // The gap's last year was hit if the first loss fell in it, or ran on from the year before.
    vector[R] runs_on = -expm1(-aftermath * rate ./ years)
                        .* segment(has_second_year, first_visit[j], R);
    just_hit[1:R] = (1 - quiet) .* (1 + runs_on) ./ years;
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
  log_patchiness ~ normal(prior_log_patchiness[1], prior_log_patchiness[2]);
  [tempo_on_rate, tempo_on_noise] ~ normal(prior_tempo_effect[1], prior_tempo_effect[2]);
  covariate_effect ~ normal(prior_covariate_effect[1], prior_covariate_effect[2]);
  log_tempo_sd ~ normal(prior_log_tempo_sd[1], prior_log_tempo_sd[2]);
  log_capacity_sd ~ normal(prior_log_capacity_sd[1], prior_log_capacity_sd[2]);
  log_year_sd ~ normal(prior_log_year_sd[1], prior_log_year_sd[2]);
  tempo_z ~ std_normal();
  capacity_z ~ std_normal();
  to_vector(year_z) ~ std_normal();
}
