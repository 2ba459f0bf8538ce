"""Readers of every format but EDF and BDF. They join `read_recording` through an entry point."""
