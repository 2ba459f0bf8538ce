"""Whether the power supply, heat or the governor is slowing the processor."""

from collections.abc import Iterator

from volistep_edge._board import UNDERVOLTAGE, Condition, read_board, read_condition
from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.machine import Machine

_PI_SLOWS_AT_C = 80
_HEADROOM_C = 5
_COOL_IT = "Give it a heat sink or a fan, and air."
_POWER_IT = "Use the official power supply and a short cable, and put hungry USB devices on a powered hub."


def check_board(machine: Machine) -> Iterator[Finding]:
    board = read_board(machine.root)
    condition = read_condition(machine.root, machine.ask)
    yield Finding(
        "board", State.OK, f"{board.name}, {board.architecture}, {board.system}, Python {board.python}."
    )
    if board.is_raspberry_pi:
        yield Finding("throttling", *_judge_throttling(condition))
        if (temperature_c := condition.temperature_c) is not None:
            yield Finding("temperature", *_judge_temperature(temperature_c))
    if condition.governor:
        yield Finding("governor", *_judge_governor(condition.governor, is_pi=board.is_raspberry_pi))


def _judge_throttling(condition: Condition) -> tuple[State, str, str]:
    now, since_boot = condition.throttling, condition.throttling_since_boot
    if now is None:
        remedy = "Run 'sudo usermod -aG video $USER', and log in again, so that vcgencmd may ask it."
        return State.SKIPPED, "The firmware did not say.", remedy
    causes = now or since_boot
    if not causes:
        return State.OK, "No undervoltage or throttling since boot.", ""
    # A Pi that is short of power can also drop its USB devices or restart, in the middle of a walk.
    state = State.PROBLEM if UNDERVOLTAGE in now else State.WARNING
    detail = f"{'Now' if now else 'Since boot'}: {', '.join(causes)}."
    return state, detail, _POWER_IT if UNDERVOLTAGE in causes else _COOL_IT


def _judge_temperature(temperature_c: float) -> tuple[State, str, str]:
    if temperature_c < _PI_SLOWS_AT_C - _HEADROOM_C:
        return State.OK, f"{temperature_c:.0f} °C.", ""
    return State.WARNING, f"{temperature_c:.0f} °C. A Pi slows down from {_PI_SLOWS_AT_C} °C.", _COOL_IT


def _judge_governor(governor: str, *, is_pi: bool) -> tuple[State, str, str]:
    remedy = "Run 'echo performance | sudo tee /sys/devices/system/cpu/cpu*/cpufreq/scaling_governor'."
    # On most PCs, powersave is the usual governor, and does raise the clock.
    if is_pi and "powersave" in governor:
        return State.WARNING, f"{governor}, which holds the clock at its lowest.", remedy
    if governor == "performance":
        return State.OK, f"{governor}.", ""
    return State.OK, f"{governor}. If 'volistep bench' misses deadlines, try performance.", ""
