"""Heel strikes as they happen, and what they say about a change of pace."""
