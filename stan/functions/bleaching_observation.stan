// A survey is normal around the trajectory (Gu 2025, Eq. 3.2). `sigma` holds one SD for all
// sites or one for each, and `which` picks each survey's. Cover is a fraction.

// The sum of weight x log density, up to a constant.
real surveys_lpdf(vector y, vector fitted, vector sigma, array[] int which, vector weight) {
  if (rows(sigma) == 1) {
    // The same sum, in a third of the time.
    return -0.5 * dot_product(weight, square(y - fitted)) / square(sigma[1])
           - sum(weight) * log(sigma[1]);
  }
  vector[rows(sigma)] log_sigma = log(sigma);
  return -dot_product(weight, 0.5 * square((y - fitted) ./ sigma[which]) + log_sigma[which]);
}

// Unweighted, since LOO asks how well each survey is predicted.
vector surveys_log_lik(vector y, vector fitted, vector sigma, array[] int which) {
  return -0.5 * (log(2 * pi()) + square((y - fitted) ./ sigma[which])) - log(sigma[which]);
}

vector surveys_rng(vector fitted, vector sigma, array[] int which) {
  return to_vector(normal_rng(fitted, sigma[which]));
}
