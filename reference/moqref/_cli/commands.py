"""The commands that read an instance or a fixture."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moqref._api import derivations
from moqref._api.instances import load_all
from moqref._input.formats.decoding import label
from moqref._model.errors import InputError
from moqref._model.text import counted, printable, quoted, suggestion

from .shared import chosen_instances, parse_grid, print_results


def table_names(text: str | None) -> Sequence[str] | None:
    from moqref._evaluation.tables import NAMES

    if text is None:
        return None
    return {"all": NAMES, "none": ()}.get(text, [name for name in text.split(",") if name])


def golden(options: Namespace) -> int:
    from moqref._api import fixtures
    from moqref._running.pool import workers

    inputs, sources = filter(None, [*options.file, options.history]), options.file
    if options.output and any(Path(options.output).resolve() == Path(file).resolve() for file in inputs):
        raise InputError(f"{label(options.output)}: is an input, and will not be overwritten")
    if options.history is not None:
        sources = [x for file in sources for x in load_all(file, encoding=options.encoding, history=options.history)]
    with workers(options.jobs) as executor:
        fixture = fixtures.golden(
            sources,
            digits=options.digits,
            tables=table_names(options.tables),
            task=options.task,
            grid=parse_grid(options.grid),
            executor=executor,
            output=options.output,
            encoding=options.encoding,
            compact=options.compact,
            exact=options.exact,
            measures=[name for name in options.measures.split(",") if name],
        )
    if options.output:
        print(f"moqref: wrote {counted(len(fixture.cases), 'case')} to {label(options.output)}", file=sys.stderr)
    else:
        print(fixture.to_json(compact=options.compact), end="")
    for note in dict.fromkeys(note for case in fixture.cases for note in case.notes):
        print(f"moqref: note: {note}", file=sys.stderr)
    for failure in fixture.failures or ():
        print(f"moqref: {failure.error}", file=sys.stderr)
    return max((2 if failure.kind == "input" else 1 for failure in fixture.failures or ()), default=0)


def derive(options: Namespace) -> int:
    def text(result: Any) -> str:
        return result.to_latex(document=options.document) if options.latex or options.document else str(result)

    if options.list:
        from moqref_derivations import FORMULAS

        print("\n".join(f"{id:<29}{textwrap.shorten(own.title, 70)}" for id, own in FORMULAS.items()))
        return 0
    if (options.file is None) == (options.formula is None):
        raise InputError("derive: give either a FILE or --formula ID")
    if options.formula:
        chain = derivations.derive(formula=options.formula)
        print_results(options, [], [chain], text)
        return int(not all(step.checked for step in chain.steps))
    instances = chosen_instances(options)
    results = [derivations.derive(instance, symbolic=options.symbolic) for instance in instances]
    print_results(options, instances, results, text)
    return 0


def verify(options: Namespace) -> int:
    from moqref._api.verification import verify
    from moqref._running.pool import workers

    with workers(options.jobs) as executor:
        result = verify(options.fixture, executor=executor)
    if options.json:
        print(result.to_json(), end="")
    else:
        for difference in result.differences:
            print(printable(f"FAILED {difference.id}: {difference.cause}"))
        print(f"{result.confirmed} of {result.cases} cases confirmed, digit for digit")
    return int(not result.passed)


def example(options: Namespace) -> None:
    from moqref._golden.fixtures.files import examples

    files = examples()
    if options.list:
        print("\n".join(files))
        return
    found = [path for name, path in files.items() if options.name in (name, path.stem)]
    if not found:
        raise InputError(f"example: {quoted(options.name)} is unknown{suggestion(options.name, files)}")
    sys.stdout.buffer.write(found[0].read_bytes())
