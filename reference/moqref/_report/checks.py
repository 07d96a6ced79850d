"""These functions write the result of `moqref check` as text for a terminal, and as JUnit XML.

`report` is the JSON document of a `moqref.Report`. An `outcome` is one of its `cases`. A stage of its `diagnosis` is a
step of the calculation, such as the transition matrix, and a reading is a known mistake.
"""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from moqref._model.text import counted, printable
from moqref._results.documents import Document

# These limits keep the text to about one screen, and the XML small. `--json` has everything.
_MOST_SHOWN = 12
_MOST_SHOWN_BESIDE_DIAGNOSIS = 5
_MOST_FAULTS_IN_JUNIT = 50
_LINE_WIDTH = 116
_DETAIL_BY_STATUS = {
    "right": "in {cases} of {cases} cases",
    "follows": "from earlier stages; off in {off} of {cases} cases",
    "wrong": "off in {off} of {cases} cases",
    "not-given": "in none of the replies",
    "no-table": "given, but these cases have no such table to compare it with",
}


def fault_lines(outcome: Document) -> list[str]:
    """Return a line for each fault in the outcome of one test case, such as "total_cost is 3, but should be 4".

    The `outcome` is how another implementation did on that case, and a fault is a value that it got wrong.
    """
    return [f"{outcome['labels'][path]} {fault}" for path, fault in outcome["faults"].items()]


def _wrong_stages(diagnosis: Document | None) -> list[Document]:
    """Return the steps of the calculation, such as the transition matrix, that another implementation gets wrong.

    They come from the `diagnosis` of a failed check, and each has a failing test case as its example. A step that is
    off only because an earlier one is does not count. Without a diagnosis the list is empty.
    """
    if not diagnosis:
        return []
    return [stage for stage in diagnosis["stages"] if stage["example"]]


def diagnosis_lines(diagnosis: Document) -> Iterator[str]:
    """Yield the lines of text that show a diagnosis: the likely cause of another implementation's wrong values.

    Its message comes first. If the implementation gave more than total costs, a line follows with the status of each
    step of the calculation, such as the transition matrix. Each wrong step then gets its smallest failing test case,
    its largest error and the right formula, unless only totals were given and a known mistake explains them.
    """
    opening, *stage_messages = re.split(r"(?<=\.) (?=For )", diagnosis["message"])
    yield f"Diagnosis: {opening}"
    for message in stage_messages:
        yield f"  {message}"

    stages = diagnosis["stages"]
    has_more_than_totals = any(stage["status"] != "not-given" for stage in stages[:-1])  # the last is the total
    if has_more_than_totals:
        for stage in stages:
            detail = _DETAIL_BY_STATUS[stage["status"]].format(**stage)
            if stage["reading"]:
                detail += f" ({stage['reading']})"
            yield f"  {stage['stage']:<15} {stage['status']:<8} {detail}".rstrip()
    for stage in _wrong_stages(diagnosis):
        if has_more_than_totals or not stage["reading"]:
            example = stage["example"]
            yield f"At {stage['stage']}:"
            yield f"  smallest case   {example['id']}: {example['instance']}"
            yield f"  heaviest error  {example['label']} {example['fault']}"
            yield f"  formula         {stage['formula']}"
            yield f"  read            {stage['read']}"


def _failure_cause(outcome: Document, report: Document) -> str | None:
    """Return why the test case with this `outcome` fails the check of another implementation, or None if it does not.

    A case that the user lists as a known failure never does. A case that the implementation says it does not support
    does only if the `report` is of a strict check.
    """
    if outcome["known"]:
        return None
    if report["strict"] and outcome["status"] == "unsupported":
        return "unsupported, which a strict check does not allow"
    return outcome["cause"]


def _failure_causes(report: Document) -> dict[str, str]:
    """Return {id: cause} for each test case that another implementation fails, in the order in which to show them.

    If the report's diagnosis found a wrong step of the calculation, such as the transition matrix, the first such
    step's smallest failing case comes first. Its cause is then its largest error in that step.
    """
    causes = {}
    wrong_stages = _wrong_stages(report["diagnosis"])
    if wrong_stages:
        example = wrong_stages[0]["example"]
        causes[example["id"]] = f"{example['label']} {example['fault']}"
    for outcome in report["cases"]:
        cause = _failure_cause(outcome, report)
        if cause:
            causes.setdefault(outcome["id"], cause)
    return causes


def _failure_lines(report: Document) -> Iterator[str]:
    """Yield a line "FAILED id: cause" for each of the first few failing test cases, and a count of the others.

    `report` is the result of checking another implementation. If it has just one case, and that has several wrong
    values, each of them follows on a line of its own.
    """
    causes = _failure_causes(report)
    limit = _MOST_SHOWN_BESIDE_DIAGNOSIS if report["diagnosis"] else _MOST_SHOWN
    # The diagnosis says nothing of a case that failed with no faulty value, so such cases must not be crowded out.
    ids_without_faults = {outcome["id"] for outcome in report["cases"] if not outcome["faults"]}
    undiagnosed_ids = [case_id for case_id in causes if case_id in ids_without_faults]
    shown_ids = list(causes)[:limit]
    shown_ids += [case_id for case_id in undiagnosed_ids[:limit] if case_id not in shown_ids]
    for case_id in shown_ids:
        yield f"FAILED {case_id}: {causes[case_id]}"
    hidden_count = len(causes) - len(shown_ids)
    if hidden_count:
        yield f"... and {hidden_count} more; --json lists all, and one --id shows each fault of its case"
    if len(report["cases"]) == 1:
        faults = fault_lines(report["cases"][0])
        if len(faults) > 1:
            yield from (f"  {fault}" for fault in faults)


def _wrapped(line: str) -> list[str]:
    """Return `line` broken at spaces into lines that fit a wide terminal, with all but the first indented."""
    return textwrap.wrap(line, _LINE_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def not_compared_lines(rows: Iterable[Document]) -> Iterator[str]:
    """Yield a line "Not compared, as REASON: QUANTITY (3 values), ..." for each reason, wrapped if it is long.

    Each of the `rows` has a `quantity`, its number of `values` that a check did not compare, and the `reason`.
    """
    quantities_by_reason = defaultdict(list)
    for row in rows:
        noun = "values" if row["values"] > 1 else "value"
        quantities_by_reason[row["reason"]].append(f"{row['quantity']} ({row['values']} {noun})")
    for reason, quantities in quantities_by_reason.items():
        yield from _wrapped(f"Not compared, as {reason}: {', '.join(quantities)}")


def _coverage_lines(report: Document) -> Iterator[str]:
    """Yield the lines that say how much the check of another implementation covered.

    They give the number of test cases in which each quantity was compared, the implementation's values and replies that
    were not compared, and the kinds of case that it does not support.
    """
    quantities_by_counts = defaultdict(list)
    for row in report["quantities"]:
        if row["compared"]:
            quantities_by_counts[row["compared"], row["cases"]].append(row["quantity"])
    for (compared, cases), quantities in quantities_by_counts.items():
        yield from _wrapped(f"Compared in {compared} of {cases} cases: {', '.join(quantities)}")
    lacks_total = any(row["quantity"] == "total_cost" and not row["compared"] for row in report["quantities"])
    if lacks_total and quantities_by_counts:
        yield "Compared in no case: total_cost"

    yield from not_compared_lines(report["not_compared"])
    if report["other_replies"]:
        yield f"Not compared, as their cases were not asked for: replies ({report['other_replies']})"
    kinds = [f"{kind.replace(' and ', ' with ')} ({count})" for kind, count in report["unsupported"].items()]
    if kinds:
        more = ", and more" if len(kinds) > _MOST_SHOWN else ""
        yield from _wrapped(f"Unsupported: {', '.join(kinds[:_MOST_SHOWN])}{more}")


def _verdict_line(report: Document) -> str:
    """Return the last line of a check's text, such as "PASS: 9 passed, 0 failed, 0 unsupported; 36 values compared"."""
    counts = [f"{count} {status}" for status, count in report["counts"].items()]
    known_count = sum(outcome["known"] and outcome["status"] != "passed" for outcome in report["cases"])
    if known_count:
        counts.append(f"{known_count} of them known to fail")
    if report["errors"]:
        counts.append(f"{counted(len(report['errors']), 'error')} in the run")
    verdict = "PASS" if report["passed"] else "FAIL"
    line = f"{verdict}: {', '.join(counts)}; {report['compared']} values compared"
    if report["digits"] is not None:
        line += f", agreeing to at least {report['digits']} digits"
    return line


def text(report: Document) -> str:
    """Return the text that `moqref check` prints: failures, errors, warnings, diagnosis, coverage, and PASS or FAIL."""
    lines = list(_failure_lines(report))
    lines += [f"ERROR {error}" for error in report["errors"][:_MOST_SHOWN]]
    lines += [f"WARNING {warning}" for warning in report["warnings"]]
    if report["diagnosis"]:
        lines += diagnosis_lines(report["diagnosis"])
    lines += _coverage_lines(report)
    if report["passed"] and report["later_cases"]:
        lines.append(f"This was the suite {report['suite']}; --suite latest has {report['later_cases']} more cases.")
    lines.append(_verdict_line(report))
    return "\n".join(map(printable, lines))


class _JUnitTest(NamedTuple):
    """One test in a JUnit file. Its `kind` is "failure", "error" or "skipped", with `lines` to say why, or else None if
    it passed."""

    name: str
    kind: str | None
    lines: list[str]
    seconds: float = 0


def _junit_xml(tests: Sequence[_JUnitTest], output: Sequence[str] = (), elapsed: float = 0) -> bytes:
    """Return a JUnit XML file with one suite of these `tests`.

    The lines of `output` become the suite's standard output, and `elapsed` is its time in seconds.
    """
    kinds = Counter(test.kind for test in tests)
    totals = {"tests": str(len(tests)), "failures": str(kinds["failure"]), "errors": str(kinds["error"])}
    root = ElementTree.Element("testsuites", totals, time=f"{elapsed:.3f}")
    suite = ElementTree.SubElement(root, "testsuite", root.attrib, name="moqref", skipped=str(kinds["skipped"]))
    for test in tests:
        element = ElementTree.SubElement(
            suite, "testcase", classname="moqref", name=printable(test.name), time=f"{test.seconds:.3f}"
        )
        if test.kind:
            reason = ElementTree.SubElement(element, test.kind, message=printable(test.lines[0]))
            reason.text = "\n".join(map(printable, test.lines))
    if output:
        ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, output))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def junit_error(message: str) -> bytes:
    """Return a JUnit XML file whose only test is an error with this message, for a `moqref check` that broke off."""
    return _junit_xml([_JUnitTest("the run", "error", [message])])


def _junit_test(outcome: Document, report: Document, diagnosis: list[str], seconds: float) -> _JUnitTest:
    """Return the JUnit test for another implementation's `outcome` on one test case of the check in `report`.

    It is a failure, a pass, or a skip for a known failure or an unsupported case. A failure has its cause. If values
    are wrong, they follow, and so do the lines of the `diagnosis`. `seconds` is the time that the case took.
    """
    cause = _failure_cause(outcome, report)
    if cause:
        faults = fault_lines(outcome)
        lines = [cause]
        if len(faults) > 1:  # a single fault is the cause itself
            lines += faults[:_MOST_FAULTS_IN_JUNIT]
        if faults:
            lines += diagnosis
        return _JUnitTest(outcome["id"], "failure", lines, seconds)
    if outcome["status"] == "passed":
        return _JUnitTest(outcome["id"], None, [], seconds)
    reason = f"known failure: {outcome['cause']}" if outcome["cause"] else "unsupported"
    return _JUnitTest(outcome["id"], "skipped", [reason], seconds)


def junit(report: Document, seconds: Mapping[str, float], elapsed: float) -> bytes:
    """Return the report of `moqref check` as JUnit XML, with a test for each case and one for any errors of the run.

    `seconds` is the time of each case by id, and `elapsed` that of the whole check. A case that the user lists as a
    known failure counts as skipped if it fails.
    """
    diagnosis = list(diagnosis_lines(report["diagnosis"])) if report["diagnosis"] else []
    tests = [_junit_test(outcome, report, diagnosis, seconds.get(outcome["id"], 0)) for outcome in report["cases"]]
    if report["errors"]:
        tests.append(_JUnitTest("the run", "error", report["errors"]))
    warnings = [f"WARNING {warning}" for warning in report["warnings"]]
    return _junit_xml(tests, warnings + diagnosis, elapsed)
