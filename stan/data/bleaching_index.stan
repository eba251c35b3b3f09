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
array[N] int y_site;
array[J] int span = zeros_int_array(J); // years from each site's first survey to its last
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
        y_site[n] = j;
        span[j] = t - first;
      }
    }
  }
}

// Sites with brief records are solved apart from the rest, and for fewer years, where that saves
// more site-years than a second solve's overhead costs.
array[J] int by_span = sort_indices_asc(span);
int J_brief = 0;
array[2] int years = {0, max(max(span), 1)}; // solved for the brief records, and for the rest
{
  int most_saved = 100;
  for (count in 1 : J - 1) {
    int needed = max(span[by_span[count]], 1);
    int saved = count * (years[2] - needed) - 20 * needed;
    if (saved > most_saved) {
      most_saved = saved;
      J_brief = count;
      years[1] = needed;
    }
  }
}
array[J_brief] int brief = head(by_span, J_brief);
array[J - J_brief] int lasting = tail(by_span, J - J_brief);
array[N] int y_cell; // position in the result of site_cover
{
  array[J] int place = J_brief ? sort_indices_asc(by_span) : linspaced_int_array(J, 1, J);
  for (n in 1 : N) {
    int at = place[y_site[n]];
    y_cell[n] = at <= J_brief ? (y_age[n] - 1) * J_brief + at
                : years[1] * J_brief + (y_age[n] - 1) * (J - J_brief) + at;
  }
}
