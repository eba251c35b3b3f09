// Transformed data, after ridge_index.stan: its summaries, gathered for `near_ridge`.

// Initial cover's range, and where soft_bounded bends in it.
vector[J] cover_low = rep_vector(0.01, J);
vector[J] cover_high = rep_vector(0.99, J);
vector[J] cover_knee = rep_vector(0.05, J);

// Each site's level of cover, its free space, and its initial bleached cover.
matrix[J, 3] site_guide = append_col(append_col(level, free_space),
                                     first_cover .* (1 - first_cover));

// Each reef's width of ridge, of recovery and of mortality; then its usual recovery and mortality.
matrix[I, 5] reef_guide = append_col(append_col(ridge_width,
                                                append_col(usual_width[1], usual_width[2])),
                                     rep_matrix(to_row_vector(usual), I));

// Under correlated errors the whole record sets a site's level, its first survey says little about
// its start, and the surveys say too little about recovery and mortality to pull on them.
if (correlated) {
  real lowest_level = 0.02, no_pull = 100;
  discount = 1.5 * sum(span) / dot_self(to_vector(span));
  matrix[J, 3] sums = rep_matrix(0, J, 3);
  for (n in 1 : N) {
    sums[y_site[n]] += exp(-discount * y_age[n]) * [1, y[n], square(y[n])];
  }
  level = fmax(sums[ : , 2] ./ sums[ : , 1], lowest_level);
  free_space = fmax(1 - sums[ : , 3] ./ sums[ : , 1] ./ level, 0.05);
  site_guide = append_col(append_col(level, free_space), 0.5 * level .* (1 - level));
  reef_guide[ : , 2 : 3] = rep_matrix(no_pull, I, 2);
}
