"""The commands for implementers: the audit, the corpus and the check."""

import json
import sys
import warnings
from argparse import Namespace

from .._base.documents import to_json
from .._base.errors import InputError
from .._base.text import printable, quoted, suggestion
from .._files import fixtures
from .._files.decoding import label
from .._files.writing import make_folder, require_writable, write_file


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


def check(options: Namespace) -> int:
    from .._api.conformance import check
    from .._report import checks

    if options.junit:
        require_writable(options.junit)
    report = check(
        options.results,
        run=options.run,
        fixtures=options.fixture,
        ids=options.id,
        flags=options.flag,
        skip=options.skip,
        all=options.all,
        rtol=options.rtol,
        atol=options.atol,
        timeout=options.timeout,
        diagnose=not options.no_diagnosis,
    ).to_dict()
    if options.junit:
        write_file(options.junit, checks.junit(report))
    print(to_json(report) if options.json else checks.text(report) + "\n", end="")
    return int(not report["passed"])


def verify(options: Namespace) -> int:
    from .._api.fixtures import verify
    from .pool import workers

    with workers(options.jobs) as executor:
        result = verify(options.fixture, executor=executor)
    if options.json:
        print(result.to_json(), end="")
    else:
        for difference in result.differences:
            print(printable(f"FAILED {difference.id}: {difference.cause}"))
        print(f"{result.cases - len(result.differences)} of {result.cases} cases confirmed, digit for digit")
    return int(not result.passed)


def _list_cases(options: Namespace) -> None:
    from .._conformance import replies, selection

    cases = selection.select(selection.available(options.fixture), options.id, options.flag, options.skip, options.all)
    if options.action == "requests":
        print("".join(json.dumps(replies.request(case)) + "\n" for case in cases), end="")
    elif options.json:
        print(
            to_json({"cases": [{key: case[key] for key in ("id", "task", "flags")} for case in cases]}),
            end="",
        )
    else:
        print("".join(printable(f"{case['id']:<36} {' '.join(case['flags'])}") + "\n" for case in cases), end="")


def corpus(options: Namespace) -> None:
    if options.action in ("list", "requests"):
        return _list_cases(options)
    folder = make_folder(options.folder)
    if options.action == "copy":
        files = {path.name: path.read_bytes() for path in [*fixtures.fixture_files(fixtures.CORPUS), fixtures.SCHEMA]}
    else:
        from .._conformance.corpus import build
        from .pool import workers

        with workers(options.jobs) as executor:
            files = build(executor)
    for name, content in files.items():
        write_file(folder / name, content)
    print(f"moqref: wrote {len(files)} files to {label(folder)}", file=sys.stderr)


def example(options: Namespace) -> None:
    files = fixtures.examples()
    if options.list:
        print("\n".join(files))
        return
    found = [path for name, path in files.items() if options.name in (name, path.stem)]
    if not found:
        raise InputError(f"example: {quoted(options.name)} is unknown{suggestion(options.name, files)}")
    sys.stdout.buffer.write(found[0].read_bytes())
