"""Tests a controller against the protocol, by its heartbeats alone."""
