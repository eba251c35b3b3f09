// Round j holds the (j + 1)th visit of every reef that has one. Reefs are sorted by falling
// number of visits and sites by reef, so each round concerns the first so many of both.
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
