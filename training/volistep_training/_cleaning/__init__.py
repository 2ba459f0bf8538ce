"""Gait cleaning on the host: the methods that read later samples, and the comparison of all."""
