// Each prior is a Student-t cut to [low, high]. One degree of freedom makes it Cauchy, very many
// make it normal, and a very large scale makes it flat.
int<lower=1> K; // rates

// The population's mean rates or, with no hierarchy, the rates themselves.
vector<lower=0>[K] rate_df;
vector[K] rate_location;
vector<lower=0>[K] rate_scale;
vector<lower=0>[K] rate_low;
vector<lower=0>[K] rate_high;
array[K] int<lower=0, upper=1> bounded; // 1: under partial pooling, every site keeps those bounds

// The SD of reefs about the population.
vector<lower=0>[K] reef_sd_df;
vector[K] reef_sd_location;
vector<lower=0>[K] reef_sd_scale;
vector<lower=0>[K] reef_sd_low;
vector<lower=0>[K] reef_sd_high;

// The SD of sites about their reef.
vector<lower=0>[K] site_sd_df;
vector[K] site_sd_location;
vector<lower=0>[K] site_sd_scale;
vector<lower=0>[K] site_sd_low;
vector<lower=0>[K] site_sd_high;

#include data/survey_priors.stan
