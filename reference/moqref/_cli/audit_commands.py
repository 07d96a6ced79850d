"""The audit, and the value of a formula."""

import re
import warnings
from argparse import Namespace

from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._report.writing import require_writable, write_file
from moqref._results.documents import to_json

from .shared import chosen_instances, print_results

_WHOLE = "[+-]?[0-9]{1,9}"


def audit(options: Namespace) -> int:
    from moqref._api.audit import audit
    from moqref._report import findings, plots

    if options.json and options.markdown:
        raise InputError("give --json or --markdown, not both")
    if options.markdown and options.formula is not None:
        raise InputError("--markdown prints the paper's errata, and takes no --formula")
    if options.html:
        require_writable(options.html)
    result = audit(options.ids, digits=options.digits, formula=options.formula, assume=options.assume).to_dict()
    if options.html:
        from moqref._report.audit_charts import charts

        if not plots.available():
            warnings.warn(f"the page shows its plots as tables: drawing them {plots.HINT}", stacklevel=1)
        write_file(
            options.html, findings.html(result, charts() if result["passed"] and options.formula is None else [])
        )
    if options.json or options.markdown:
        print(to_json(result) if options.json else findings.markdown(result), end="")
    else:
        print(findings.text(result, in_detail=bool(options.ids)))
    return int(not result["passed"])


def _arguments(texts: list[str]) -> dict[str, list[int] | range]:
    found: dict[str, list[int] | range] = {}
    for text in texts:
        name, _, values = (part.strip().replace("−", "-") for part in text.partition("="))
        if name in found or not re.fullmatch(rf"{_WHOLE}(\.\.{_WHOLE}|(,{_WHOLE})*)", values):
            raise InputError(f"{quoted(text)}: give each argument once, as NAME=3, NAME=1,4 or NAME=-2..4")
        first, is_span, last = values.partition("..")
        found[name] = range(int(first), int(last) + 1) if is_span else list(map(int, values.split(",")))
    return found


def value(options: Namespace) -> None:
    from moqref._api.values import value
    from moqref._report.findings import values

    arguments, instances = _arguments(options.arguments), chosen_instances(options)
    results = [
        value(options.id, instance, arguments, digits=options.digits, formula=options.formula) for instance in instances
    ]
    print_results(options, instances, results, lambda result: values(result.to_dict()))
