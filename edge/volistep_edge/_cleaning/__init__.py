"""Takes the artefacts of walking out of the counts, as they arrive."""
