// priors.stan without K, for users' programs with the four rates alpha, beta, gamma and mu.
vector<lower=0>[4] rate_df;
vector[4] rate_location;
vector<lower=0>[4] rate_scale;
vector<lower=0>[4] rate_low;
vector<lower=0>[4] rate_high;
vector<lower=0>[4] reef_sd_df;
vector[4] reef_sd_location;
vector<lower=0>[4] reef_sd_scale;
vector<lower=0>[4] reef_sd_low;
vector<lower=0>[4] reef_sd_high;
vector<lower=0>[4] site_sd_df;
vector[4] site_sd_location;
vector<lower=0>[4] site_sd_scale;
vector<lower=0>[4] site_sd_low;
vector<lower=0>[4] site_sd_high;
#include data/survey_priors.stan
