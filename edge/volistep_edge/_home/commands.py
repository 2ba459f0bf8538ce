"""Other `volistep` commands, such as `train`, each in a process of its own at low priority."""

import asyncio
import contextlib
import importlib.util
import json
import os
import re
import sys
from collections.abc import Callable
from typing import Any

from volistep_edge._errors import RunError

_NICENESS = 10  # well behind the control path, yet not starved by a busy browser
_ERROR_PREFIX = re.compile(r"^(volistep \w+|volistep_[\w.]+): ")  # the second under --debug


def can_train_here() -> bool:
    return all(importlib.util.find_spec(name) for name in ("onnx", "scipy", "skl2onnx", "sklearn"))


async def run_command(*words: object, hear: Callable[[str], None] = lambda _: None) -> Any:
    """Return what it prints with --json. `hear` gets each line of its log. Cancelling ends the process."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "volistep_edge", *map(str, words), "--json"),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    assert process.stdout is not None and process.stderr is not None  # noqa: PT018
    printed = asyncio.create_task(process.stdout.read())
    last_line = ""
    try:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        async for line in process.stderr:
            hear(last_line := line.decode(errors="replace").strip())
        status = await process.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
        output = await printed
    if status < 0:
        raise RunError(f"'volistep {words[0]}' was cut off, perhaps for lack of memory. Try again.")
    if status:
        raise RunError(_ERROR_PREFIX.sub("", last_line))
    return json.loads(output)
