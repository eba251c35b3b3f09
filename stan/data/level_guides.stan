// Transformed data, after visit_index.stan and brief_records.stan: rough summaries of each site's
// surveys, for functions/near_level.stan.
matrix[J, 3] guide;
vector[J] later_surveys = rep_vector(1e-6, J); // a first survey says nothing about rates
{
  vector[J] discount = 2 ./ fmax(to_vector(span), 1);
  vector[J] level = zeros_vector(J);
  vector[J] mean_square = zeros_vector(J);
  for (n in kept) {
    int j = y_site[n], before = y_before[n];
    if (before == n) {
      level[j] += y[n];
      mean_square[j] += square(y[n]);
    } else {
      // Cover steps to this survey's value halfway from the one before.
      real later = exp(-discount[j] * (0.5 * (y_age[before] + y_age[n]) - 1));
      level[j] += later * (y[n] - y[before]);
      mean_square[j] += later * (square(y[n]) - square(y[before]));
      later_surveys[j] += 1;
    }
  }
  level = fmax(level, 0.01);
  guide = append_col(append_col(discount, level), fmax(1 - mean_square ./ level, 0.05));
}
vector[J] resurveyed = fmin(later_surveys, 1);
array[J] int each_site = linspaced_int_array(J, 1, J);
array[J] int which_sd = sd_per_site ? each_site : ones_int_array(J);
