// Follows a file that defines cover_by_fixed_steps and cover_by_adaptive_steps for its equations.

matrix total_cover(matrix rate, vector N0, int years, int steps, int adaptive, int stiff,
                   data real tolerance) {
  if (adaptive) {
    return cover_by_adaptive_steps(rate, N0, years, stiff, tolerance);
  }
  return cover_by_fixed_steps(rate, N0, years, steps);
}

// Total cover of every site as one vector, year by year: first the `brief` sites for years[1], and
// then the `lasting` ones for years[2]. With no brief sites, all keep their order.
vector site_cover(matrix rate, vector N0, array[] int brief, array[] int lasting, array[] int years,
                  int steps, int adaptive, int stiff, data real tolerance) {
  vector[size(lasting) * (years[2] + 1)] cover
    = to_vector(total_cover(size(brief) ? rate[lasting] : rate, size(brief) ? N0[lasting] : N0,
                            years[2], steps, adaptive, stiff, tolerance));
  if (size(brief) == 0) {
    return cover;
  }
  return append_row(to_vector(total_cover(rate[brief], N0[brief], years[1], steps, adaptive, stiff,
                                          tolerance)), cover);
}
