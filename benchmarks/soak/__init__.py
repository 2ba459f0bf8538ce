"""Long runs that look for leaks and for commands without a cause. Run as `python -m benchmarks.soak`."""
