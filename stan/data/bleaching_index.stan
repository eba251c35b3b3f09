// Transformed data: the observed cells as a list, site by site and then year by year.
int N = 0;
for (t in 1 : T) {
  N += sum(observed[t]);
}
int S = sd_per_site ? J : 1;
vector[N] y;
vector[N] y_weight;
array[N] int y_sd; // which observation SD applies
array[N] int y_age; // 1 at the site's first survey, where its trajectory starts
array[N] int y_cell; // position in to_vector of a site x age matrix
{
  int n = 0;
  for (j in 1 : J) {
    int first = 0;
    for (t in 1 : T) {
      if (observed[t, j]) {
        if (first == 0) {
          first = t;
        }
        n += 1;
        y[n] = cover[t, j];
        y_weight[n] = weight[t, j];
        y_sd[n] = sd_per_site ? j : 1;
        y_age[n] = t - first + 1;
        y_cell[n] = (t - first) * J + j;
      }
    }
  }
}
