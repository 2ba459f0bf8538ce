"""Headsets: a pure driver for each wire format, and the thin transports that carry their bytes."""
