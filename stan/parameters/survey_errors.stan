vector<lower=observation_sd_low, upper=observation_sd_high>[S] observation_sd;
vector<lower=0, upper=1>[correlated] rho; // how much of a departure lasts a year
vector<lower=0, upper=1>[correlated] kappa; // how much of it a reef's sites share
