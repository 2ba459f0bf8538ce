"""Errors by who is at fault. Each message says what, where, and what to do."""


class InputError(ValueError):
    """A file or an option that cannot be used. The command exits with 2."""


class RunError(RuntimeError):
    """A failure while running. The command exits with 1."""
