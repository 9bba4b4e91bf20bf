"""--sweep, and comparisons: many results on one set of axes."""
