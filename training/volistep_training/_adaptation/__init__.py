"""Decoders that read the EEG after each heel strike: a change of pace, or the foot."""
