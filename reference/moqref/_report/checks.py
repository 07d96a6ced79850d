"""A check's result for a terminal, and as JUnit XML."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from moqref._model.text import counted, printable
from moqref._results.documents import Document

_SHOWN = 12
_SHOWN_BESIDE_DIAGNOSIS = 5
_IN_JUNIT = 50
_STATUSES = {
    "right": "in {cases} of {cases} cases",
    "follows": "from earlier stages; off in {off} of {cases} cases",
    "wrong": "off in {off} of {cases} cases",
    "not-given": "in none of the replies",
    "no-table": "given, but these cases have no such table to compare it with",
}


def fault_lines(case: Document) -> list[str]:
    return [f"{case['labels'][path]} {fault}" for path, fault in case["faults"].items()]


def _wrong_stages(diagnosis: Document | None) -> list[Document]:
    return [stage for stage in (diagnosis["stages"] if diagnosis else ()) if stage["example"]]


def diagnosis_lines(diagnosis: Document) -> Iterator[str]:
    """The message; then, if more than totals were given, each stage; then each wrong stage in full."""
    first, *by_stage = re.split(r"(?<=\.) (?=For )", diagnosis["message"])
    yield f"Diagnosis: {first}"
    yield from (f"  {sentences}" for sentences in by_stage)
    stages = diagnosis["stages"]
    is_staged = any(stage["status"] != "not-given" for stage in stages[:-1])
    for stage in stages if is_staged else ():
        detail = _STATUSES[stage["status"]].format(**stage) + (f" ({stage['reading']})" if stage["reading"] else "")
        yield f"  {stage['stage']:<15} {stage['status']:<8} {detail}".rstrip()
    for stage in _wrong_stages(diagnosis):
        if is_staged or not stage["reading"]:
            example = stage["example"]
            yield f"At {stage['stage']}:"
            yield f"  smallest case   {example['id']}: {example['instance']}"
            yield f"  heaviest error  {example['label']} {example['fault']}"
            yield f"  formula         {stage['formula']}"
            yield f"  read            {stage['read']}"


def _failure(case: Document, report: Document) -> str | None:
    """Why a case fails the run, if it does."""
    if case["known"]:
        return None
    is_refused = report["strict"] and case["status"] == "unsupported"
    return "unsupported, which a strict check does not allow" if is_refused else case["cause"]


def _failure_lines(report: Document) -> Iterator[str]:
    """The smallest case of the first wrong stage leads, with its heaviest error there."""
    causes = {case["id"]: cause for case in report["cases"] if (cause := _failure(case, report))}
    for stage in _wrong_stages(report["diagnosis"])[:1]:
        example = stage["example"]
        causes = {example["id"]: ""} | causes | {example["id"]: f"{example['label']} {example['fault']}"}
    # A case without a reply has no diagnosis to speak for it, so its cause must not be crowded out.
    unanswered = {case["id"] for case in report["cases"] if not case["faults"]}
    most = _SHOWN_BESIDE_DIAGNOSIS if report["diagnosis"] else _SHOWN
    shown = list(dict.fromkeys([*list(causes)[:most], *[id for id in causes if id in unanswered][:most]]))
    yield from (f"FAILED {id}: {causes[id]}" for id in shown)
    if len(causes) > len(shown):
        yield f"... and {len(causes) - len(shown)} more; --json lists all, and one --id shows each fault of its case"
    if len(report["cases"]) == 1 and len(faults := fault_lines(report["cases"][0])) > 1:
        yield from (f"  {fault}" for fault in faults)


def _wrapped(line: str) -> list[str]:
    return textwrap.wrap(line, 116, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def not_compared_lines(rows: Iterable[Document]) -> Iterator[str]:
    groups = defaultdict(list)
    for row in rows:
        groups[row["reason"]].append(
            f"{row['quantity']} ({row['values']} {'values' if row['values'] > 1 else 'value'})"
        )
    for reason, names in groups.items():
        yield from _wrapped(f"Not compared, as {reason}: {', '.join(names)}")


def _summary_lines(report: Document) -> Iterator[str]:
    groups = defaultdict(list)
    for row in report["quantities"]:
        if row["compared"]:
            groups[row["compared"], row["cases"]].append(row["quantity"])
    for (compared, cases), names in groups.items():
        yield from _wrapped(f"Compared in {compared} of {cases} cases: {', '.join(names)}")
    if any(row["quantity"] == "total_cost" and not row["compared"] for row in report["quantities"]) and groups:
        yield "Compared in no case: total_cost"
    yield from not_compared_lines(report["not_compared"])
    if report["other_replies"]:
        yield f"Not compared, as their cases were not asked for: replies ({report['other_replies']})"
    if kinds := [f"{kind.replace(' and ', ' with ')} ({count})" for kind, count in report["unsupported"].items()]:
        yield from _wrapped(f"Unsupported: {', '.join(kinds[:_SHOWN])}" + (", and more" if kinds[_SHOWN:] else ""))


def _verdict_line(report: Document) -> str:
    counts = [f"{count} {status}" for status, count in report["counts"].items()]
    if known := sum(case["known"] and case["status"] != "passed" for case in report["cases"]):
        counts.append(f"{known} of them known to fail")
    if errors := len(report["errors"]):
        counts.append(f"{counted(errors, 'error')} in the run")
    line = f"{'PASS' if report['passed'] else 'FAIL'}: {', '.join(counts)}; {report['compared']} values compared"
    if report["digits"] is not None:
        line += f", agreeing to at least {report['digits']} digits"
    return line


def text(report: Document) -> str:
    lines = [*_failure_lines(report), *(f"ERROR {error}" for error in report["errors"][:_SHOWN])]
    lines += [f"WARNING {warning}" for warning in report["warnings"]]
    lines += diagnosis_lines(report["diagnosis"]) if report["diagnosis"] else ()
    lines += _summary_lines(report)
    if report["passed"] and report["later_cases"]:
        lines.append(f"This was the suite {report['suite']}; --suite latest has {report['later_cases']} more cases.")
    return "\n".join(map(printable, [*lines, _verdict_line(report)]))


class _Test(NamedTuple):
    """A test case of JUnit. Its `kind` is failure, error or skipped, or None if it passed."""

    name: str
    kind: str | None
    lines: list[str]
    seconds: float = 0


def _xml(tests: Sequence[_Test], output: Sequence[str] = (), elapsed: float = 0) -> bytes:
    kinds = Counter(test.kind for test in tests)
    totals = {"tests": str(len(tests)), "failures": str(kinds["failure"]), "errors": str(kinds["error"])}
    root = ElementTree.Element("testsuites", totals, time=f"{elapsed:.3f}")
    suite = ElementTree.SubElement(root, "testsuite", root.attrib, name="moqref", skipped=str(kinds["skipped"]))
    for name, kind, lines, seconds in tests:
        case = ElementTree.SubElement(
            suite, "testcase", classname="moqref", name=printable(name), time=f"{seconds:.3f}"
        )
        if kind:
            ElementTree.SubElement(case, kind, message=printable(lines[0])).text = "\n".join(map(printable, lines))
    if output:
        ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, output))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def junit_error(message: str) -> bytes:
    """For a check that gave no report."""
    return _xml([_Test("the run", "error", [message])])


def junit(report: Document, seconds: Mapping[str, float], elapsed: float) -> bytes:
    """`seconds` are by case, and `elapsed` is for the whole check. A known failure counts as skipped."""
    diagnosis, tests = list(diagnosis_lines(report["diagnosis"])) if report["diagnosis"] else [], []
    for case in report["cases"]:
        kind, lines = None, [f"known failure: {case['cause']}" if case["cause"] else "unsupported"]
        if cause := _failure(case, report):
            faults = fault_lines(case)
            kind, lines = (
                "failure",
                [cause, *(faults[:_IN_JUNIT] if faults[1:] else ()), *(diagnosis if faults else ())],
            )
        elif case["status"] != "passed":
            kind = "skipped"
        tests.append(_Test(case["id"], kind, lines, seconds.get(case["id"], 0)))
    if report["errors"]:
        tests.append(_Test("the run", "error", report["errors"]))
    return _xml(tests, [*(f"WARNING {warning}" for warning in report["warnings"]), *diagnosis], elapsed)
