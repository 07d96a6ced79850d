"""The commands that read an instance or a fixture."""

import sys
from argparse import Namespace
from pathlib import Path

from .._api import derivations
from .._base.errors import InputError
from .._base.text import printable, quoted, suggestion
from .._files.decoding import label
from .shared import chosen_instances, parse_grid, print_results


def golden(options: Namespace) -> int:
    from .._api import fixtures
    from .pool import workers

    named = {"all": "transition,orders,positions,laws", "none": ""}.get(options.tables, options.tables)
    if options.output and any(Path(options.output).resolve() == Path(file).resolve() for file in options.file):
        raise InputError(f"{label(options.output)}: is an input, and will not be overwritten")
    with workers(options.jobs) as executor:
        fixture = fixtures.golden(
            options.file,
            digits=options.digits,
            tables=None if named is None else [name for name in named.split(",") if name],
            task=options.task,
            grid=parse_grid(options.grid),
            executor=executor,
            output=options.output,
            encoding=options.encoding,
        )
    if options.output:
        count = len(fixture.cases)
        print(f"moqref: wrote {count} case{'s' * (count > 1)} to {label(options.output)}", file=sys.stderr)
    else:
        print(fixture.to_json(), end="")
    for note in dict.fromkeys(note for case in fixture.cases for note in case.notes):
        print(f"moqref: note: {note}", file=sys.stderr)
    for failure in fixture.failures or ():
        print(f"moqref: {failure.error}", file=sys.stderr)
    return max((2 if failure.kind == "input" else 1 for failure in fixture.failures or ()), default=0)


def derive(options: Namespace) -> None:
    instances = chosen_instances(options)
    results = [derivations.derive(instance, symbolic=options.symbolic) for instance in instances]
    print_results(options, instances, results, lambda result: result.to_latex() if options.latex else str(result))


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


def example(options: Namespace) -> None:
    from .._files.fixtures import examples

    files = examples()
    if options.list:
        print("\n".join(files))
        return
    found = [path for name, path in files.items() if options.name in (name, path.stem)]
    if not found:
        raise InputError(f"example: {quoted(options.name)} is unknown{suggestion(options.name, files)}")
    sys.stdout.buffer.write(found[0].read_bytes())
