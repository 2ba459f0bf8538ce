"""Errors by who is at fault. Each message says what, where, and what to do."""


class SettingError(ValueError):
    """A broker URL, device id or other setting that cannot be used. The command exits with 2."""


class BrokerError(ConnectionError):
    """The broker is down or refuses us. The command exits with 1."""
