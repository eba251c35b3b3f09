// Transformed data, after ridge_index.stan: its summaries, gathered for `near_ridge`.

// Each site's level of cover, its free space, and its initial bleached cover.
matrix[J, 3] site_guide = append_col(append_col(level, free_space),
                                     first_cover .* (1 - first_cover));

// Each reef's width of ridge, of recovery and of mortality; then its usual recovery and mortality.
matrix[I, 5] reef_guide = append_col(append_col(ridge_width,
                                                append_col(usual_width[1], usual_width[2])),
                                     rep_matrix(to_row_vector(usual), I));
