int<lower=2> S;                           // states; the last is empty space
int<lower=1> M;                           // intervals between surveys
vector<lower=0>[M] span;                  // their lengths in years
array[S] int<lower=0> initial;            // points in each state at the first survey
array[M, S, S] int<lower=0> transitions;  // counts by interval, to and from

vector<lower=0>[S * (S - 1)] prior_shape; // gamma priors on the rates
vector<lower=0>[S * (S - 1)] prior_rate;
vector<lower=0>[S] prior_initial;         // Dirichlet prior on initial cover

array[S * S - 1] int<lower=1> position;   // the sampler's coordinates: see coordinates.stan
vector[S * S - 1] centre;
matrix[S * S - 1, S * S - 1] L;
