"""Therapy at home: the page that `volistep home` serves, and all behind it."""
