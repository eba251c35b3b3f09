"""Tools that know nothing of reefs."""
