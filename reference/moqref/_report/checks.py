"""A check's result for a terminal, and as JUnit XML."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

from .._base.documents import Document
from .._base.text import printable

_SHOWN = 12
_SHOWN_BESIDE_DIAGNOSIS = 5
_IN_JUNIT = 50
_STATUSES = {
    "right": "in {cases} of {cases} cases",
    "follows": "from earlier stages; off in {off} of {cases} cases",
    "wrong": "off in {off} of {cases} cases",
    "not-given": "",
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


def _failure_lines(report: Document) -> Iterator[str]:
    """The smallest case of the first wrong stage leads, with its heaviest error there."""
    causes = {case["id"]: case["cause"] for case in report["cases"] if case["status"] == "failed"}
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


def _summary_lines(report: Document) -> Iterator[str]:
    groups = defaultdict(list)
    for row in report["quantities"]:
        if row["compared"]:
            groups[row["compared"], row["cases"]].append(row["quantity"])
    for (compared, cases), names in groups.items():
        yield from _wrapped(f"Compared in {compared} of {cases} cases: {', '.join(names)}")
    if any(row["quantity"] == "total_cost" and not row["compared"] for row in report["quantities"]) and groups:
        yield "Compared in no case: total_cost"
    if kinds := [f"{kind} ({count})" for kind, count in report["unsupported"].items()]:
        yield from _wrapped(f"Unsupported: {', '.join(kinds[:_SHOWN])}" + ", and more" * (len(kinds) > _SHOWN))


def _verdict_line(report: Document) -> str:
    counts = [f"{count} {status}" for status, count in report["counts"].items()]
    if errors := len(report["errors"]):
        counts.append(f"{errors} error{'s' * (errors > 1)} in the run")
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


def junit(report: Document, seconds: Mapping[str, float], elapsed: float) -> bytes:
    """`seconds` are by case, and `elapsed` is for the whole check."""
    counts, errors = report["counts"], report["errors"]
    totals = {
        "tests": str(len(report["cases"]) + bool(errors)),
        "failures": str(counts["failed"]),
        "errors": str(int(bool(errors))),
        "time": f"{elapsed:.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="moqref", skipped=str(counts["unsupported"]))
    diagnosis = list(diagnosis_lines(report["diagnosis"])) if report["diagnosis"] else []

    def add(name: str, kind: str | None, message: str, lines: list[str]) -> None:
        time = f"{seconds.get(name, 0):.3f}"
        element = ElementTree.SubElement(suite, "testcase", classname="moqref", name=printable(name), time=time)
        if kind:
            ElementTree.SubElement(element, kind, message=printable(message)).text = "\n".join(map(printable, lines))

    for case in report["cases"]:
        kind, faults = {"failed": "failure", "unsupported": "skipped"}.get(case["status"]), fault_lines(case)
        body = [case["cause"], *faults[:_IN_JUNIT] * (len(faults) > 1), *diagnosis * bool(faults)]
        add(case["id"], kind, case["cause"] or "unsupported", body if case["cause"] else [])
    if errors:
        add("the run", "error", errors[0], errors)
    if diagnosis:
        ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, diagnosis))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
