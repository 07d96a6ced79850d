"""The entry point: it runs a command, and turns errors into one line and an exit status."""

import atexit
import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from moqref._model.errors import InputError, MoqrefError
from moqref._model.text import printable
from moqref._running import progress

from . import parser

_MODULES = (
    {"audit": ".audit_commands", "value": ".audit_commands", "show": ".show_command"}
    | dict.fromkeys(("check", "corpus"), ".conformance_commands")
    | dict.fromkeys(("evaluate", "simulate", "optimize", "sweep", "compare"), ".cost_commands")
)


def _set_up_streams() -> None:
    """Files and pipes get the same bytes on every system. A terminal keeps its encoding, and can print any name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")


def _drop_output() -> None:
    """Python would try again to write what is left when it exits, and print a traceback."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(arguments: Sequence[str] | None) -> int:
    options = parser.build().parse_args(arguments)
    commands = import_module(_MODULES.get(options.command, ".commands"), __package__)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"moqref: warning: {message}", file=sys.stderr)
        return getattr(commands, options.command)(options) or 0


def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # Python's last search for garbage would take a tenth of a quick command's time
    _set_up_streams()
    progress.enabled.set(sys.stderr.isatty())
    try:
        try:
            return _run(arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()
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
        _drop_output()
        return 141
    except OSError as error:  # a full disk, for one
        _drop_output()
        where = printable(str(error.filename)) if error.filename else "the output cannot be written"
        print(f"moqref: {where}: {error.strerror or error}", file=sys.stderr)
        return 2
