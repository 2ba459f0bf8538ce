"""Volistep beside other ways to do the same job. Run it as `python -m benchmarks.peers`."""
