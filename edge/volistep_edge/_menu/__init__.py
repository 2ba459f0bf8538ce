"""Choosing a speed by P300. Nothing here does I/O or reads a clock."""
