"""From probabilities to commands. Nothing here does I/O or reads a clock."""
