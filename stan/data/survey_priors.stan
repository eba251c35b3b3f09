// The SD of surveys about the trajectory.
real<lower=0> observation_sd_df;
real observation_sd_location;
real<lower=0> observation_sd_scale;
real<lower=0> observation_sd_low;
real<lower=0> observation_sd_high;

// Initial cover is Beta, cut to [0.01, 0.99].
real<lower=0> initial_cover_a;
real<lower=0> initial_cover_b;
