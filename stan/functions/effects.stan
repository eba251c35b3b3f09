// How far the covariates move the mean of each rate, with one row for each reef or site.
matrix shift_by(vector effect, data matrix covariate, data matrix acts_on) {
  if (rows(effect) == 0) {
    return rep_matrix(0, rows(covariate), cols(acts_on));
  }
  return covariate * diag_pre_multiply(effect, acts_on);
}
