"""The orthosis side: the protocol, a receiver to build a controller on, and a simulated orthosis."""

from volistep_bridge._broker import Broker
from volistep_bridge._errors import BrokerError, SettingError
from volistep_bridge._receiver import Receiver

__all__ = ["Broker", "BrokerError", "Receiver", "SettingError"]
