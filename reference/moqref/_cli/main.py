"""The entry point runs a command, and turns an error into one line of text and an exit status."""

import atexit
import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from moqref._model.errors import InputError, MoqrefError
from moqref._model.text import printable
from moqref._running import progress

from . import parser
from .shared import BAD_INPUT, FAILED

# A shell reports a program that a signal ended as 128 + the signal's number.
_INTERRUPTED = 130  # SIGINT
_BROKEN_PIPE = 141  # SIGPIPE


def _set_up_streams() -> None:
    """Make standard output and standard error write UTF-8 with Unix newlines, the same bytes on every system.

    A terminal keeps its encoding. A character that the encoding lacks is written as a backslash escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")


def _discard_output() -> None:
    """Redirect standard output to the null device, after a write to it has failed.

    Otherwise Python would try again to write what is left when it exits, and print a traceback.
    """
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _print_warning(message: Warning | str, *_location: object, **_options: object) -> None:
    """Print a warning to standard error as one line, without the source location that Python would add."""
    print(f"moqref: warning: {message}", file=sys.stderr)


def _run_command(arguments: Sequence[str] | None) -> int:
    """Parse the command line (`sys.argv` if `arguments` is None), run its command, and return the exit status."""
    options = parser.build().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = _print_warning
        return parser.COMMANDS[options.command].run(options)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `moqref` with these arguments, or with those of `sys.argv`, and return the exit status.

    The status is 0 for success, 1 if a check or a proof failed, 2 for bad input or a lack of memory or disk space,
    130 after Ctrl-C, and 141 if the output pipe was closed. An error is printed as one line, without a traceback.
    """
    atexit.register(gc.freeze)  # Python's last search for garbage would take a tenth of a quick command's time
    _set_up_streams()
    progress.enabled.set(sys.stderr.isatty())
    try:
        try:
            return _run_command(arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except MoqrefError as error:
        print(f"moqref: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        print("moqref: there is not enough memory for this input", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("moqref: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `moqref golden FILE | head`
        _discard_output()
        return _BROKEN_PIPE
    except OSError as error:  # such as a full disk
        _discard_output()
        where = printable(str(error.filename)) if error.filename else "the output cannot be written"
        print(f"moqref: {where}: {error.strerror or error}", file=sys.stderr)
        return BAD_INPUT
