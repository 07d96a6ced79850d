"""Write the pages of the manual whose formulas and numbers come from the records: python docs/source/generate.py"""

import re
import textwrap
from pathlib import Path

import sympy as sp
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from moqref._engines.arithmetic.precision import settle
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import example
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import QUANTITIES, RANGES, Rest
from moqref_derivations.machinery.record import IDS, cases
from moqref_derivations.machinery.text import lines, text
from moqref_derivations.symbols import PARAMETERS

HERE = Path(__file__).parent
PAGES = ("algorithm.md", "notation.md")
DIGITS, WIDTH = 10, 90


def uncut(limit, end):
    if isinstance(limit, sp.Min) and limit.has(notation.demand_cut):
        return sp.Min(*(uncut(part, end) for part in limit.args))
    return end if limit.has(notation.demand_cut) else limit


def plain(e):
    """A formula as an implementer needs it. A series that moqref cuts, with a bound on its rest, runs on for ever."""
    if isinstance(e, Rest):
        return sp.Integer(0)
    if isinstance(e, notation.ti_last):  # Eq. (14)
        return FORMULAS["eq-14"].expression
    if isinstance(e, notation.landing):  # which is proved equal to it, and has a case for each of the paper's regimes
        return notation.rule_landing(*e.args)
    if isinstance(e, sp.Piecewise):
        return cases(*((plain(value), condition) for value, condition in e.args))
    if isinstance(e, sp.Sum):
        limits = [(k, uncut(first, -sp.oo), uncut(last, sp.oo)) for k, first, last in e.limits]
        return sp.Sum(plain(e.function), *limits)
    return e.func(*map(plain, e.args)) if e.is_Add or e.is_Mul else e


def formula(id, form="expression"):
    """A record as a definition, under a comment that says what it is."""
    record = FORMULAS[id]
    head = f"{text(record.defines, by_name=True)} ="
    out = textwrap.wrap(
        f"{record.defines.meaning} [{id}]", WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
    branches = lines(plain(getattr(record, form)), by_name=True)
    if len(branches) == 1 and len(head + branches[0]) < WIDTH:
        return "\n".join([*out, f"{head} {branches[0]}"])
    options = {"initial_indent": "    ", "subsequent_indent": "          "}
    whole = re.compile(r"\[[^]]*]|\([^()[]*\)|, | = ")  # no line ends inside the limits of a sum, or inside a call
    glued = (whole.sub(lambda part: part[0].replace(" ", "\0"), branch) for branch in branches)
    return "\n".join([*out, head, *(textwrap.fill(branch, WIDTH, **options).replace("\0", " ") for branch in glued)])


def formulas(*ids):
    return "```text\n" + "\n\n".join(formula(*id.split(":")) for id in ids) + "\n```"


def number(level, id, *point):
    return settle(lambda: ball_model(example(level))[id](*point), DIGITS, id).replace("-", "−")


def table(headers, rows):
    cells = [headers, ["---"] * len(headers), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("-", "−") if cell != "---" else cell for cell in row) + " |"
        for row in cells
    )


def states(level):
    return example(level).warehouse.states


def matrix(level):
    rows = [[a, *(number(level, "transition-matrix", a, b) for b in states(level))] for a in states(level)]
    return table([f"a, at S_0 = {level}", *(f"b = {b}" for b in states(level))], rows)


def calls(*entries):
    """Each entry is a level, an id and arguments."""
    rows = [
        [level, f"`{text(type(FORMULAS[id].defines)(*point), by_name=True)}`", number(level, id, *point)]
        for level, id, *point in entries
    ]
    return table(["S_0", "call", "value"], rows)


def by_position(*columns):
    """Each column is a heading, an id, and the arguments before the position."""
    rows = [
        [level, p, *(number(level, id, *before, p) for _, id, *before in columns)]
        for level, positions in ((-3, range(0, -6, -1)), (3, (6, 4, 3, 1, 0, -1)))
        for p in positions
    ]
    return table(["S_0", "p_0", *(column[0] for column in columns)], rows)


def glossary():
    rows = []
    for kind in dict.fromkeys(QUANTITIES.values()):
        call = kind(*sp.symbols(list(kind.arguments), integer=True))
        former = [name for name, own in QUANTITIES.items() if own is kind and name != kind.__name__]
        rows.append(
            {
                "call": f"{kind.__name__}({', '.join(kind.arguments)})",
                "symbol": "" if "any" in kind.arguments.values() else text(call).replace("|", "\\|"),
                "meaning": kind.meaning + "".join(f" Also `{name}`." for name in former),
                "id": IDS.get(kind),
            }
        )
    return rows


def page(name):
    environment = Environment(
        loader=FileSystemLoader(HERE), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    helpers = (formulas, number, table, states, matrix, calls, by_position, glossary)
    environment.globals |= {helper.__name__: helper for helper in helpers}
    return environment.get_template(f"{name}.jinja").render(parameters=PARAMETERS, ranges=RANGES)


if __name__ == "__main__":
    for name in PAGES:
        (HERE.parent / name).write_text(page(name), encoding="utf-8", newline="\n")
