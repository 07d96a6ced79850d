"""`moqref audit` gives a verdict on each formula and claim of the paper, or on a formula of the user's."""

import warnings
from argparse import Namespace
from typing import Any

from moqref._cli import shared
from moqref._model.errors import InputError


def add_parser(commands: shared.Commands) -> None:
    """Add the command `audit` and its flags to the command line."""
    summary = "give a verdict on each formula and claim of the paper, or on your own"
    parser = shared.add_command(commands, "audit", summary)
    parser.add_argument("ids", metavar="ID", nargs="*", help="only these findings, in detail, as in eq-8")
    parser.add_argument(
        "--formula", metavar="TEXT", help="judge your own formula for one ID; audit ID shows one to edit"
    )
    parser.add_argument("--assume", metavar="TEXT", help="judge it only where this holds, as in 'S_0 >= 0 and M > 1'")
    parser.add_argument("--digits", default=12, metavar="N", help="digits of the values shown (default 12)")
    parser.add_argument("--html", metavar="OUT", help="also write a report that works offline")
    parser.add_argument("--markdown", action="store_true", help="print the errata as Markdown")


def _write_page(path: str, report: dict[str, Any], with_charts: bool) -> None:
    """Write the audit's `report` to `path` as a web page, with or without charts. Warn if matplotlib is missing."""
    from moqref._report import findings, plots
    from moqref._report.audit_charts import charts
    from moqref._report.writing import write_file

    if not plots.available():
        warnings.warn(f"the page shows its plots as tables: drawing them {plots.HINT}", stacklevel=1)
    write_file(path, findings.html(report, charts() if with_charts else []))


def run(options: Namespace) -> int:
    """Audit the paper or the user's --formula, print the verdicts, and return the exit status: 0 if it passed, or 1.

    The audit gives each formula or claim a verdict, such as proved or refuted. It passes if every formula that moqref
    uses holds, or if the user's does.
    """
    from moqref._api.audit import audit
    from moqref._report import findings
    from moqref._report.writing import require_writable
    from moqref._results.documents import to_json

    if options.json and options.markdown:
        raise InputError("give --json or --markdown, not both")
    if options.markdown and options.formula is not None:
        raise InputError("--markdown prints the paper's errata, and takes no --formula")
    if options.html:
        require_writable(options.html)
    report = audit(options.ids, digits=options.digits, formula=options.formula, assume=options.assume).to_dict()
    if options.html:
        _write_page(options.html, report, with_charts=report["passed"] and options.formula is None)
    if options.json:
        print(to_json(report), end="")
    elif options.markdown:
        print(findings.markdown(report), end="")
    else:
        print(findings.text(report, in_detail=bool(options.ids)))
    return shared.SUCCESS if report["passed"] else shared.FAILED
