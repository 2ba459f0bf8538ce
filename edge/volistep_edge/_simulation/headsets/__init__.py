"""Headsets in software: each turns counts into the bytes of one wire format."""
