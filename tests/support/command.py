"""The `volistep` command, in this process or in one of its own."""

import contextlib
import io
import subprocess
import sys

from volistep_edge._cli.main import main

VOLISTEP = [sys.executable, "-m", "volistep_edge"]


def volistep(*words):
    """Run a command to its end in this process, which spares the imports."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit_request:
            status = exit_request.code
    return subprocess.CompletedProcess(words, status, stdout.getvalue(), stderr.getvalue())


@contextlib.contextmanager
def volistep_process(*words, **options):
    """Start a command, with its output piped as text, and kill it if it outlives the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*VOLISTEP, *map(str, words)], **options) as process:
        try:
            yield process
        finally:
            process.kill()
