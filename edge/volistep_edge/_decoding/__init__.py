"""From counts to probabilities. Nothing here does I/O or reads a clock."""
