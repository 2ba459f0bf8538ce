"""Builds the C receiver, and drives it through ctypes."""

import contextlib
import ctypes
import json
import subprocess
from pathlib import Path

from tests.bridge.helpers import wait_until
from tests.bridge.vectors import payload_of
from tests.support.mosquitto import find_program

HERE = Path(__file__).parent
LIBRARY = HERE.parents[2] / "firmware_bridge" / "c"
SOURCES = sorted((LIBRARY / "src").glob("*.c"))
WARNINGS = ["-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", f"-I{LIBRARY / 'src'}"]
STRICT = ["-std=c99", *WARNINGS]
NEVER_MS = 2**32 - 1
REPORTS = {
    "stood": "volistep_report_standing",
    "stop": "volistep_request_stop",
    "fault": "volistep_report_fault",
    "clear": "volistep_clear_fault",
}


def run(*words, **options):
    result = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, errors="replace", **options
    )
    assert result.returncode == 0, result.stderr[-4000:]
    return result


def build_library(folder, *options):
    run(find_program("gcc", "gcc"), *STRICT, "-shared", "-fPIC", *options, *SOURCES, "-o", folder / "c.so")
    library = ctypes.CDLL(str(folder / "c.so"))
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    library.volistep_init.restype = ctypes.c_bool
    library.volistep_receive.argtypes = [pointer, pointer, size, ctypes.c_bool]
    library.volistep_read_line.argtypes = [pointer, ctypes.c_uint8]
    library.volistep_write_line.argtypes = [pointer, size, pointer, size]
    library.volistep_read_line.restype = library.volistep_write_line.restype = size
    return library


def build_desktop_controller(folder):
    example = LIBRARY / "examples" / "desktop" / "controller.c"
    run(find_program("gcc", "gcc"), *STRICT, *SOURCES, example, "-o", folder / "controller")
    return folder / "controller"


@contextlib.contextmanager
def desktop_controller(program, port):
    with subprocess.Popen([program, port], stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(port.is_symlink)
            yield process
        finally:
            port.unlink(missing_ok=True)  # or a bridge might open the next pty that gets its number
            process.kill()


def _room():
    """More than any of the library's structs needs, zeroed and aligned."""
    return (ctypes.c_uint64 * 128)()


HOOK_TYPES = {
    "step": ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int),
    "walk": ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int),
    "stop": ctypes.CFUNCTYPE(None, ctypes.c_void_p),
    "halt": ctypes.CFUNCTYPE(None, ctypes.c_void_p),
    "send": ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t),
    "now_ms": ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p),
}


class Hooks(ctypes.Structure):
    _fields_ = (*HOOK_TYPES.items(), ("context", ctypes.c_void_p), ("standing_timeout_ms", ctypes.c_uint32))


class CReceiver:
    def __init__(self, library, boot=b"b", *, standing_timeout_ms=NEVER_MS, without=None):
        self.library, self.memory = library, _room()
        self.now_ms = 0
        self.actions, self.sent = [], []
        self.on_action = lambda action: None
        functions = {
            "step": lambda _, side: self._act(f"step {['left', 'right'][side]}"),
            "walk": lambda _, speed: self._act(f"walk {['low', 'medium', 'high'][speed]}"),
            "stop": lambda _: self._act("stop"),
            "halt": lambda _: self._act("halt"),
            "send": lambda _, payload, n_bytes: self.sent.append(ctypes.string_at(payload, n_bytes)),
            "now_ms": lambda _: self.now_ms % 2**32,
        }
        hooks = {name: HOOK_TYPES[name](function) for name, function in functions.items() if name != without}
        self._hooks = Hooks(**hooks, standing_timeout_ms=standing_timeout_ms)
        pointer = None if without == "hooks" else ctypes.byref(self._hooks)
        self.is_ready = library.volistep_init(self.memory, pointer, boot)

    @property
    def state(self):
        return ["fault", "standing", "stepping", "walking", "stopping"][
            self.library.volistep_get_state(self.memory)
        ]

    @property
    def heartbeat(self):
        return json.loads(self.sent[-1])

    def report(self, event):
        getattr(self.library, REPORTS[event])(self.memory)

    def play(self, event):
        """Apply one event of the vectors, and return the actions that it led to."""
        self.now_ms, self.actions = event["at"], []
        payload = payload_of(event)
        if "report" in event:
            self.report(event["report"])
        elif payload is None:
            self.library.volistep_poll(self.memory)
        else:
            self.library.volistep_receive(self.memory, payload, len(payload), event.get("retained", False))
        return self.actions

    def _act(self, action):
        self.actions.append(action)
        self.on_action(action)


def read_lines(library, stream):
    reader, payloads = _room(), []
    for byte in stream:
        if n_bytes := library.volistep_read_line(reader, byte):
            payloads.append(bytes(reader)[2 : 2 + n_bytes])
    return payloads


def write_line(library, payload, capacity=600):
    line = ctypes.create_string_buffer(capacity)
    n_bytes = library.volistep_write_line(line, capacity, payload, len(payload))
    return line.raw[:n_bytes]
