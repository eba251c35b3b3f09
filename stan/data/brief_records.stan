// Transformed data, after bleaching_index.stan. Sites with brief records are solved apart from the
// rest, and for fewer years, where that saves more than a second solve's overhead.
array[N] int y_site;
array[J] int span = zeros_int_array(J); // years from each site's first survey to its last
for (n in 1 : N) {
  y_site[n] = y_cell[n] - (y_age[n] - 1) * J;
  span[y_site[n]] = y_age[n] - 1;
}
array[J] int by_span = sort_indices_asc(span);
int J_brief = 0;
array[2] int years = {0, max(max(span), 1)}; // solved for the brief records, and for the rest
{
  int set_up = 100, each_year = 20; // what a solve costs, in site-years
  int most_saved = set_up;
  for (count in 1 : J - 1) {
    int needed = max(span[by_span[count]], 1);
    int saved = count * (years[2] - needed) - each_year * needed;
    if (saved > most_saved) {
      most_saved = saved;
      J_brief = count;
      years[1] = needed;
    }
  }
}
array[J_brief] int brief = head(by_span, J_brief);
array[J - J_brief] int lasting = tail(by_span, J - J_brief);
array[N] int y_place; // position in the result of site_cover
{
  array[J] int place = J_brief ? sort_indices_asc(by_span) : linspaced_int_array(J, 1, J);
  for (n in 1 : N) {
    int at = place[y_site[n]];
    y_place[n] = at <= J_brief ? (y_age[n] - 1) * J_brief + at
                 : years[1] * J_brief + (y_age[n] - 1) * (J - J_brief) + at;
  }
}
