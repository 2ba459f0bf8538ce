"""The `volistep` command: finds the sub-command, and turns errors into sentences and exit statuses.

A sub-command is a module with `SUMMARY`, `add_arguments(parser)` and `execute(arguments) -> int`. It imports
anything heavy inside `execute`, so that `--help` stays quick. Host commands join through entry points.
"""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from volistep_edge._errors import InputError, RunError

_BUILT_IN = {
    name: f"volistep_edge._cli.{name.replace('-', '_')}"
    for names in (
        ("home", "scan", "check", "record", "run", "arm", "disarm", "status", "decode", "info"),
        ("orthosis", "bridge", "conform", "broker-setup", "doctor", "bench"),
    )
    for name in names
}
_EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(EXIT_BAD_INPUT, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _build_parser(words).parse_args(words)
    debug = getattr(arguments, "debug", False)
    _log_to_stderr(debug=debug)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A name that the terminal cannot spell must not cost the whole result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.execute(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python flushes once more on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if debug:
            raise
        status, message = _explain(error)
        print(f"volistep {arguments.command}: {message}", file=sys.stderr)
    return status


def _explain(error: Exception) -> tuple[int, str]:
    from volistep_bridge import BrokerError, SettingError
    from volistep_models import ModelError

    if isinstance(error, InputError | ModelError | SettingError):
        return EXIT_BAD_INPUT, str(error)
    if isinstance(error, RunError | BrokerError):
        return _EXIT_FAILURE, str(error)
    return _EXIT_FAILURE, f"{type(error).__name__}: {error}. Run again with --debug to see where."


def _log_to_stderr(*, debug: bool) -> None:
    logging.basicConfig(format="%(message)s", force=True)
    for package in ("volistep_bridge", "volistep_edge", "volistep_training"):
        logging.getLogger(package).setLevel(logging.DEBUG if debug else logging.INFO)


def _build_parser(words: Sequence[str]) -> argparse.ArgumentParser:
    shared = _Parser(add_help=False)
    shared.add_argument(
        "--debug", action="store_true", default=argparse.SUPPRESS, help="show details and tracebacks"
    )
    parser = _Parser(
        prog="volistep",
        parents=[shared],
        allow_abbrev=False,
        description="Drive an ankle orthosis by imagined movement. Research software, not a medical device.",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    if words and words[0] in _BUILT_IN:
        modules = {words[0]: _BUILT_IN[words[0]]}
    else:
        # Reading the installed metadata is slow on a Pi, so the runtime's own commands skip it.
        from importlib.metadata import entry_points, version

        modules = {point.name: point.value for point in entry_points(group="volistep.commands")} | _BUILT_IN
        parser.add_argument("--version", action="version", version=f"volistep {version('volistep')}")
        if words and words[0] in modules:
            modules = {words[0]: modules[words[0]]}
    for name, module_name in modules.items():
        module = importlib.import_module(module_name)
        command = commands.add_parser(
            name, parents=[shared], allow_abbrev=False, help=module.SUMMARY, description=module.SUMMARY
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser
