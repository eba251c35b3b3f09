// Transformed data: the sites reef by reef, for `reef_sum`.
array[J] int sites_by_reef = sort_indices_asc(reef);
array[I] int last_site; // each reef's last position in sites_by_reef
vector[I] site_count = zeros_vector(I);
for (at in 1 : J) {
  last_site[reef[sites_by_reef[at]]] = at;
  site_count[reef[at]] += 1;
}
