"""The audit."""

import warnings
from argparse import Namespace

from .._base.documents import to_json
from .._base.errors import InputError
from .._files.writing import require_writable, write_file


def audit(options: Namespace) -> int:
    from .._api.audit import audit
    from .._report import findings, plots

    if options.json and options.markdown:
        raise InputError("give --json or --markdown, not both")
    if options.html:
        require_writable(options.html)
    result = audit(options.ids, digits=options.digits).to_dict()
    if options.html:
        from .._report.audit_charts import charts

        if not plots.available():
            warnings.warn(f"the page shows its plots as tables: drawing them {plots.HINT}", stacklevel=1)
        write_file(options.html, findings.html(result, charts() if result["passed"] else []))
    if options.json or options.markdown:
        print(to_json(result) if options.json else findings.markdown(result), end="")
    else:
        print(findings.text(result, in_detail=bool(options.ids)))
    return int(not result["passed"])
