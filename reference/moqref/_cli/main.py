"""The entry point: it runs a command, and turns errors into one line and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from .._base import progress
from .._base.errors import InputError, MoqrefError
from . import parser

_MODULES = (
    {"audit": ".audit_commands"}
    | dict.fromkeys(("check", "corpus"), ".conformance_commands")
    | dict.fromkeys(("evaluate", "simulate", "optimize", "sweep", "compare"), ".cost_commands")
)


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes on every system, and no name that cannot print
        sys.stdout.reconfigure(errors="backslashreplace", newline="\n")
    progress.enabled.set(sys.stderr.isatty())
    try:
        options = parser.build().parse_args(arguments)
        commands = import_module(_MODULES.get(options.command, ".commands"), __package__)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"moqref: warning: {message}", file=sys.stderr)
            status = getattr(commands, options.command)(options)
        sys.stdout.flush()
        return status or 0
    except MoqrefError as error:
        print(f"moqref: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("moqref: there is not enough memory for this input", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("moqref: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `moqref golden FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
