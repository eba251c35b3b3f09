int<lower=2> T; // consecutive years
int<lower=1> J; // sites
int<lower=1> I; // reefs
array[J] int<lower=1, upper=I> reef; // each site's reef
matrix<lower=0, upper=1>[T, J] cover; // ignored where not observed
array[T, J] int<lower=0, upper=1> observed;
matrix<lower=0>[T, J] weight; // on each survey's log likelihood
int<lower=0, upper=1> sd_per_site; // 0: all sites share one observation SD

// The solver: a multiple of the fewest fixed steps, or else ode_rk45 or (if stiff) ode_bdf.
int<lower=1> steps;
int<lower=0, upper=1> adaptive;
int<lower=0, upper=1> stiff;
real<lower=0> tolerance;
