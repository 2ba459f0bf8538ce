"""What a wearer is asked to do. Each exercise is a script for a `Stage`, listed in `catalogue`."""
