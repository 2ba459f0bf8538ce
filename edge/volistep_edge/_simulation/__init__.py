"""A wearer who exists only as numbers."""
