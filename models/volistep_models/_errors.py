class ModelError(ValueError):
    """A model file that is missing, damaged, foreign or too new."""
