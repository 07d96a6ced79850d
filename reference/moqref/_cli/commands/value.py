"""`moqref value` prints a formula's value at an instance, both as corrected and as the paper prints it."""

import re
from argparse import Namespace

from moqref._cli import shared
from moqref._model.errors import InputError
from moqref._model.text import quoted

_WHOLE = "[+-]?[0-9]{1,9}"
_RANGE_OR_LIST = rf"{_WHOLE}(\.\.{_WHOLE}|(,{_WHOLE})*)"


def add_parser(commands: shared.Commands) -> None:
    """Add the command `value` and its flags to the command line."""
    summary = "print a formula's value at an instance, as corrected and as printed"
    parser = shared.add_command(commands, "value", summary)
    parser.add_argument("id", metavar="ID", help="a formula, as in eq-4; derive --list names them")
    shared.add_instance_flags(parser)
    parser.add_argument("arguments", metavar="NAME=VALUES", nargs="*", default=[], help="as in p_0=3 or t_0=-2..4")
    parser.add_argument("--formula", metavar="TEXT", help="also evaluate your own formula, written as for audit")


def _parse_formula_arguments(texts: list[str]) -> dict[str, list[int] | range]:
    """Return the whole numbers that each argument of a formula is to take, by its name.

    For example, ["p_0=1,4", "t_0=-2..4"] gives {"p_0": [1, 4], "t_0": range(-2, 5)}. Raise an InputError for a text
    of any other form, or a name that is given twice.
    """
    arguments: dict[str, list[int] | range] = {}
    for text in texts:
        name, _, values = (part.strip().replace("−", "-") for part in text.partition("="))
        if name in arguments or not re.fullmatch(_RANGE_OR_LIST, values):
            raise InputError(f"{quoted(text)}: give each argument once, as NAME=3, NAME=1,4 or NAME=-2..4")
        if ".." in values:
            first, last = values.split("..")
            arguments[name] = range(int(first), int(last) + 1)
        else:
            arguments[name] = [int(number) for number in values.split(",")]
    return arguments


def run(options: Namespace) -> int:
    """Print the values of the formula ID at each chosen instance, and return the exit status 0.

    ID names a formula, such as eq-4. Its true value is shown beside that of the paper's printed form, and of the user's
    --formula if there is one.
    """
    from moqref._api.values import value
    from moqref._report import findings

    arguments = _parse_formula_arguments(options.arguments)
    instances = shared.chosen_instances(options)
    results = [
        value(options.id, instance, arguments, digits=options.digits, formula=options.formula) for instance in instances
    ]
    shared.print_results(options, instances, results, lambda result: findings.values(result.to_dict()))
    return shared.SUCCESS
