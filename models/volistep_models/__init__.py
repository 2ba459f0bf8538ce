"""The model file: its schema, and the checks that it passes before it may move anything."""

from volistep_models._errors import ModelError

__all__ = ["ModelError"]
