"""From labelled recordings to a cross-validated model."""
