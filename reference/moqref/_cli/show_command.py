"""The command that shows the tables behind a cost."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path

from moqref._api import levels
from moqref._input.formats.decoding import label
from moqref._input.validation import choice, digits
from moqref._model.errors import InputError
from moqref._report import plots
from moqref._report.tables import BRIEF_DIGITS
from moqref._report.writing import require_writable, write_file

from .commands import table_names
from .shared import chosen_instances, print_results


def show(options: Namespace) -> None:
    if options.csv and options.json:
        raise InputError("give --csv or --json, not both")
    instances = chosen_instances(options, only_one=bool(options.csv or options.plot or options.html))
    for path in filter(None, (options.plot, options.html)):
        require_writable(path)
        if Path(path).resolve() == Path(options.file).resolve():
            raise InputError(f"{label(path)}: is an input, and will not be overwritten")
    if options.plot:
        format = choice(Path(options.plot).suffix[1:], f"{label(options.plot)}: the format", plots.FORMATS)
        if not plots.available():
            raise InputError(f"--plot {plots.HINT}")
    shown = BRIEF_DIGITS if options.digits is None else digits(options.digits)
    exact = 30 if options.digits is None and (options.csv or options.json) else shown
    asked = {"edge": options.edge, "lowest": options.lowest, "highest": options.highest, "positions": options.positions}
    results = [levels.show(own, tables=table_names(options.tables), digits=exact, **asked) for own in instances]
    if options.plot:
        write_file(options.plot, plots.saved(results[0].plot(), format))
    if options.html:
        if not plots.available():
            warnings.warn(f"the page has no picture: drawing it {plots.HINT}", stacklevel=1)
        write_file(options.html, results[0].to_html(digits=shown))
    if options.csv:
        print(results[0].to_csv(), end="")
    else:
        print_results(options, instances, results, lambda result: result.to_text(full=options.full, digits=shown))
    if written := [label(path) for path in (options.plot, options.html) if path]:
        sys.stdout.flush()  # so that this line comes last, where it is seen
        print(f"moqref: wrote {' and '.join(written)}", file=sys.stderr)
