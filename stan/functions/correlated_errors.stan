// Departures r = survey - trajectory, which carry over between years and which a reef's sites share.
//
//   innovation = r - rho^g r_before,     g years after the site's survey before
//   variance   = sigma^2 (1 - rho^2g) / (1 - rho^2)
//
// A first survey has no r_before: g is infinite. The standardised innovations of one visit to a
// reef have correlation kappa. With rho = kappa = 0 this is surveys_lpdf. The indices are those of
// data/visit_index.stan.
real departures_lpdf(vector r, vector sigma, real rho, real kappa, array[] int kept,
                     array[] int before, array[] int which_sd, array[] int which_gap,
                     data vector gaps, array[] int visit_end, data vector visit_size) {
  vector[rows(gaps) + 1] carried = append_row(exp(gaps * log(rho)), 0);
  vector[size(kept)] scale = sqrt((1 - square(carried)) / (1 - square(rho)))[which_gap]
                             .* sigma[which_sd];
  vector[size(kept)] z = (r[kept] - carried[which_gap] .* r[before]) ./ scale;

  // A visit's correlation matrix is (1 - kappa) I + kappa 11', which Sherman-Morrison inverts.
  int V = rows(visit_size);
  vector[V] running = cumulative_sum(z)[visit_end];
  vector[V] visit_sum = running - append_row(0, running)[1 : V];
  vector[V] inflation = 1 + kappa * (visit_size - 1);
  real distance = (dot_self(z) - kappa * sum(square(visit_sum) ./ inflation)) / (1 - kappa);
  real log_det = (size(kept) - V) * log1m(kappa) + sum(log(inflation));
  return -0.5 * (distance + log_det) - sum(log(scale));
}
