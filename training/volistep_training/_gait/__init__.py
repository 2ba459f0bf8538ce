"""Gait events from four kinds of sensor, and their alignment with the EEG."""
