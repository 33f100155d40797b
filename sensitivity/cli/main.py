"""Finds the command, runs it, and turns whatever goes wrong into a message and an exit status.

Command modules import the library inside `run`, so that `--help` answers at once.
"""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from sensitivity import __version__
from sensitivity.cli.arguments import EXIT_BAD_INPUT, EXIT_DONE, EXIT_FAILED, EXIT_INTERRUPTED
from sensitivity.cli.terminal import print_to_stderr
from sensitivity.errors import InfeasibleError, InputError, RunError, SensitivityWarning

# Each is a module of this package, with `add_arguments` and `run`. Its docstring is its help.
_COMMANDS = ("init", "solve", "plan", "report", "sweep", "summarize")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sensitivity",
        description="Lot sizes and shipment policies for production with rework.",
        epilog="Exit status: 0 done; 1 neither policy is feasible, or the run failed; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"epq-sensitivity {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        module = importlib.import_module(f"sensitivity.cli.{name}")
        # Abbreviated flags would break as soon as a later release adds a similar one.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks λ and €
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.print_help()
        return EXIT_DONE
    try:
        return _run_command(arguments)
    except KeyboardInterrupt as interrupt:
        notes = getattr(interrupt, "__notes__", ())  # such as how to resume
        print_to_stderr(" ".join(["Stopped.", *notes]))
        return EXIT_INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        # Python flushes stdout as it exits, which would raise the same error again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except Exception as error:
        if os.environ.get("SENSITIVITY_TRACEBACK"):
            raise
        print_to_stderr(f"error: {_error_message(error)}")
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED


def _run_command(arguments: argparse.Namespace) -> int:
    """Run the command, with each warning printed as one plain line."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", SensitivityWarning)
        warnings.showwarning = _print_warning
        status = int(arguments.run(arguments))
    sys.stdout.flush()  # so that a closed pipe shows here, and not at exit
    return status


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print_to_stderr(f"warning: {message}")


def _error_message(error: Exception) -> str:
    if isinstance(error, InputError | InfeasibleError | RunError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Use a smaller grid or fewer workers."
    return (
        f"Unexpected {type(error).__name__}: {error}. This is a fault in epq-sensitivity; "
        "set SENSITIVITY_TRACEBACK=1 for the details to report."
    )
