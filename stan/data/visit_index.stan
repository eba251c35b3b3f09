// Transformed data, after bleaching_index.stan: the surveys of correlated errors, visit by visit.
// A visit is one reef in one year. A survey of weight zero is left out.
int N_kept = 0;
int V = 0;
array[N] int y_before; // the site's survey before, or this one if there is none
array[N] int y_gap; // the years since then, or T if there is none
array[N] int y_visit; // rises with reef and year; surveys that are left out come last
array[I * T] int sites_seen = zeros_int_array(I * T);
{
  int n = 0;
  for (j in 1 : J) {
    int last = 0;
    for (t in 1 : T) {
      if (observed[t, j]) {
        n += 1;
        y_before[n] = last ? last : n;
        y_gap[n] = last ? y_age[n] - y_age[last] : T;
        y_visit[n] = y_weight[n] > 0 ? (reef[j] - 1) * T + t : I * T + 1;
        if (y_weight[n] > 0) {
          last = n;
          N_kept += 1;
          V += sites_seen[y_visit[n]] == 0;
          sites_seen[y_visit[n]] += 1;
        }
      }
    }
  }
}
array[N_kept] int kept = head(sort_indices_asc(y_visit), N_kept);
array[N_kept] int kept_before = y_before[kept];
array[N_kept] int kept_gap = y_gap[kept];
array[N_kept] int kept_sd = y_sd[kept];
vector[T - 1] gaps = linspaced_vector(T - 1, 1, T - 1);
array[V] int visit_end; // each visit's last position in `kept`
vector[V] visit_size;
{
  int v = 0;
  int end = 0;
  for (cell in 1 : I * T) {
    if (sites_seen[cell] > 0) {
      v += 1;
      end += sites_seen[cell];
      visit_end[v] = end;
      visit_size[v] = sites_seen[cell];
    }
  }
}
