"""Running notebooks, and turning results into pages."""
