"""What the therapist takes away."""
