"""A check's result for a terminal, and as JUnit XML."""

from xml.etree import ElementTree

from .._base.documents import Document
from .._base.text import printable

_SHOWN = 12


def text(report: Document) -> str:
    failures = [f"FAILED {case['id']}: {case['cause']}" for case in report["cases"] if case["status"] == "failed"]
    lines = failures[:_SHOWN]
    if len(failures) > _SHOWN:
        lines.append(f"... and {len(failures) - _SHOWN} more; --json lists all")
    lines += [f"ERROR {error}" for error in report["errors"][:_SHOWN]]
    if report["diagnosis"]:
        lines.append(f"Diagnosis: {report['diagnosis']['message']}")
    counts = ", ".join(f"{count} {status}" for status, count in report["counts"].items())
    digits = "" if report["digits"] is None else f", agreeing to at least {report['digits']} digits"
    lines.append(f"{'PASS' if report['passed'] else 'FAIL'}: {counts}; {report['compared']} values compared{digits}")
    if report["passed"] and report["later_cases"]:
        lines[-1] += f"; --suite latest has {report['later_cases']} more cases"
    return "\n".join(map(printable, lines))


def junit(report: Document) -> bytes:
    counts, errors = report["counts"], report["errors"]
    totals = {
        "tests": len(report["cases"]) + bool(errors),
        "failures": counts["failed"],
        "errors": int(bool(errors)),
        "skipped": counts["unsupported"],
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {"name": "moqref"} | {k: str(n) for k, n in totals.items()})

    def add(name: str, kind: str | None, message: str, lines: list[str]) -> None:
        element = ElementTree.SubElement(suite, "testcase", classname="moqref", name=printable(name))
        if kind:
            ElementTree.SubElement(element, kind, message=printable(message)).text = "\n".join(map(printable, lines))

    for case in report["cases"]:
        kind = {"failed": "failure", "unsupported": "skipped"}.get(case["status"])
        add(case["id"], kind, case["cause"] or "unsupported", [f"{p} {f}" for p, f in case["faults"].items()])
    if errors:
        add("the run", "error", errors[0], errors)
    if report["diagnosis"]:
        ElementTree.SubElement(suite, "system-out").text = report["diagnosis"]["message"]
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
