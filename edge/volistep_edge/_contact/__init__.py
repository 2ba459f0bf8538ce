"""How well each electrode sits. Nothing here does I/O or reads a clock."""
