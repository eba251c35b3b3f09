// Reefs and sites vary normally on a latent scale. For most rates that is the rate itself, bent by
// positive_rate. For a `bounded` one it is a quarter of the logit of its place from low to high.
matrix rates_from(matrix latent, array[] int bounded, data vector low, data vector high) {
  if (sum(bounded) == 0) {
    return positive_rate(latent);
  }
  matrix[rows(latent), cols(latent)] rate;
  for (k in 1 : cols(latent)) {
    if (bounded[k]) {
      rate[ : , k] = low[k] + (high[k] - low[k]) * inv_logit(4 * latent[ : , k]);
    } else {
      rate[ : , k] = positive_rate(latent[ : , k]);
    }
  }
  return rate;
}

// The population's place on that scale.
vector latent_from(vector centre, array[] int bounded, data vector low, data vector high) {
  vector[rows(centre)] latent = centre;
  for (k in 1 : rows(centre)) {
    if (bounded[k]) {
      latent[k] = 0.25 * logit((centre[k] - low[k]) / (high[k] - low[k]));
    }
  }
  return latent;
}
