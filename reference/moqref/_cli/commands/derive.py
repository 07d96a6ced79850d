"""`moqref derive` prints the closed forms of an instance, or the derivation of one formula."""

from argparse import Namespace
from typing import Any

from moqref._cli import shared
from moqref._model.errors import InputError

# The columns of --list, which fill a line of 99 characters.
_ID_WIDTH = 29
_TITLE_WIDTH = 70


def add_parser(commands: shared.Commands) -> None:
    """Add the command `derive` and its flags to the command line."""
    parser = shared.add_command(commands, "derive", "print closed forms, or a formula's derivation")
    shared.add_instance_flags(parser, digits=None, nargs="?")
    parser.add_argument("--formula", metavar="ID", help="derive this formula for all parameters, in place of a FILE")
    parser.add_argument("--list", action="store_true", help="list the formulas' ids")
    parser.add_argument("--symbolic", action="store_true", help="keep the rates and costs as symbols")
    parser.add_argument("--latex", action="store_true", help="print LaTeX for use in math mode")
    parser.add_argument("--document", action="store_true", help="print a whole LaTeX document")


def _list_formulas() -> None:
    """Print the id and the shortened title of each formula, one to a line."""
    import textwrap

    from moqref_derivations import FORMULAS

    for id, formula in FORMULAS.items():
        print(f"{id:<{_ID_WIDTH}}{textwrap.shorten(formula.title, _TITLE_WIDTH)}")


def run(options: Namespace) -> int:
    """Print the list of formulas, the derivation of one --formula, or the closed forms of each instance in FILE.

    Return the exit status, which is 1 if a step of the formula's derivation did not pass its check.
    """
    from moqref._api.derivations import derive

    def as_text(derivation: Any) -> str:
        """Return a derivation as LaTeX under --latex or --document, and otherwise as plain text."""
        if options.latex or options.document:
            return derivation.to_latex(document=options.document)
        return str(derivation)

    if options.list:
        _list_formulas()
        return shared.SUCCESS
    if (options.file is None) == (options.formula is None):
        raise InputError("derive: give either a FILE or --formula ID")
    if options.formula:
        derivation = derive(formula=options.formula)
        shared.print_results(options, [], [derivation], as_text)
        return shared.SUCCESS if all(step.checked for step in derivation.steps) else shared.FAILED
    instances = shared.chosen_instances(options)
    results = [derive(instance, symbolic=options.symbolic) for instance in instances]
    shared.print_results(options, instances, results, as_text)
    return shared.SUCCESS
