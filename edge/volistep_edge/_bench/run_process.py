"""The process that is measured: `volistep run` itself, with a socket in place of the headset's radio.

It imports next to nothing before `run` does. It answers each line on its standard input with its use of the
machine so far, and ends with that input.
"""

import json
import sys
import threading
import time
from pathlib import Path
from typing import Any

from volistep_edge._bench.job import Job
from volistep_edge._cli import source_options
from volistep_edge._cli.main import main as volistep


def peak_memory_mb(status: Path = Path("/proc/self/status")) -> float | None:
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would count the parent's memory at the time of the launch.
    try:
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return None


def _answer(ended: threading.Event) -> None:
    try:
        # Unbuffered, since a thread that holds the buffer's lock would abort the interpreter's exit.
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as questions:
            for _ in questions:
                use = {"cpu_s": time.process_time(), "at_s": time.perf_counter(), "mb": peak_memory_mb()}
                print(json.dumps(use), flush=True)
    finally:
        ended.set()


def main(job_json: str, headset_json: str, *broker_options: str) -> int:
    job, ended = Job.from_json(job_json), threading.Event()
    job.hide_other_engines()

    def source_from(arguments: object, *, need_names: bool = False, **live_options: Any) -> Any:
        from volistep_edge._bench.socket_source import SocketSource

        return SocketSource(ended, **json.loads(headset_json), **live_options)

    source_options.source_from = source_from
    threading.Thread(target=_answer, args=(ended,), daemon=True).start()
    options = ["--source=bench", "--arm", "--allow-chance", *job.run_options(), *broker_options]
    return volistep(["run", *options, "--", job.model])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
