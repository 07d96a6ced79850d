"""The flags of `audit` and `value`."""

import re
from collections.abc import Sequence
from typing import Any

from .flags import add_command, add_instance_flags


def add_commands(commands: Any) -> None:
    audit = add_command(commands, "audit", "give a verdict on each formula and claim of the paper, or on your own")
    audit.add_argument("ids", metavar="ID", nargs="*", help="only these findings, in detail, as in eq-8")
    audit.add_argument(
        "--formula", metavar="TEXT", help="judge your own formula for one ID; audit ID shows one to edit"
    )
    audit.add_argument("--assume", metavar="TEXT", help="judge it only where this holds, as in 'S_0 >= 0 and M > 1'")
    audit.add_argument("--digits", default=12, metavar="N", help="digits of the values shown (default 12)")
    audit.add_argument("--html", metavar="OUT", help="also write a report that works offline")
    audit.add_argument("--markdown", action="store_true", help="print the errata as Markdown")

    value = add_command(commands, "value", "print a formula's value at an instance, as corrected and as printed")
    value.add_argument("id", metavar="ID", help="a formula, as in eq-4; derive --list names them")
    add_instance_flags(value)
    value.add_argument("arguments", metavar="NAME=VALUES", nargs="*", default=[], help="as in p_0=3 or t_0=-2..4")
    value.add_argument("--formula", metavar="TEXT", help="also evaluate your own formula, written as for audit")


def tidied(words: Sequence[str]) -> list[str]:
    """A command line as argparse can take it: a formula may start with a minus, and NAME=3 may follow a flag."""
    words = list(words)
    for place in range(len(words) - 2, 0, -1):
        flag, text = words[place : place + 2]
        is_text = flag in ("--formula", "--assume", "--digits", "--instance", "--encoding")
        if words[0] in ("audit", "value") and is_text and not re.fullmatch("--[a-z]+(=.*)?", text):
            words[place : place + 2] = [f"{flag}={text}"]
    return sorted(words, key=lambda word: word.startswith("--")) if words[:1] == ["value"] else words
