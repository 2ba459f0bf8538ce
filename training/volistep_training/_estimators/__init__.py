"""scikit-learn estimators, from filtered windows to probabilities."""
