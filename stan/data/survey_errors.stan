int<lower=0, upper=1> correlated; // 0: errors are independent, and there is no rho or kappa
vector<lower=0>[2] rho_shapes; // of a Beta prior
vector<lower=0>[2] kappa_shapes;
