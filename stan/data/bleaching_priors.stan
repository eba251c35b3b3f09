// Each prior is a Student-t cut to [low, high]. One degree of freedom makes it Cauchy, very many
// make it normal, and a very large scale makes it flat. Vectors follow alpha, beta, gamma, mu.

// The population's mean rates or, with no hierarchy, the rates themselves.
vector<lower=0>[4] rate_df;
vector[4] rate_location;
vector<lower=0>[4] rate_scale;
vector<lower=0>[4] rate_low;
vector<lower=0>[4] rate_high;

// The SD of reefs about the population.
vector<lower=0>[4] reef_sd_df;
vector[4] reef_sd_location;
vector<lower=0>[4] reef_sd_scale;
vector<lower=0>[4] reef_sd_low;
vector<lower=0>[4] reef_sd_high;

// The SD of sites about their reef.
vector<lower=0>[4] site_sd_df;
vector[4] site_sd_location;
vector<lower=0>[4] site_sd_scale;
vector<lower=0>[4] site_sd_low;
vector<lower=0>[4] site_sd_high;

// The SD of surveys about the trajectory.
real<lower=0> observation_sd_df;
real observation_sd_location;
real<lower=0> observation_sd_scale;
real<lower=0> observation_sd_low;
real<lower=0> observation_sd_high;

// Initial cover is Beta, cut to [0.01, 0.99].
real<lower=0> initial_cover_a;
real<lower=0> initial_cover_b;
