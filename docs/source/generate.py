"""Write docs/algorithm.md and docs/notation.md from their templates: python docs/source/generate.py

The formulas and numbers on those pages come from the formula records, which are the SymPy definitions in
`moqref_derivations.FORMULAS`. So the pages cannot disagree with what moqref computes.
"""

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
DIGITS = 10  # The significant digits of each test value. More would make the tables wider.
WIDTH = 90  # The columns of a block of formulas. More would need scrolling on a narrow screen.

# The parts of a formula in which no line may end: the limits of a sum, the arguments of a call, ", " and " = ".
UNBREAKABLE = re.compile(r"\[[^]]*]|\([^()[]*\)|, | = ")
PROTECTED_SPACE = "\0"  # This stands for a space while a line is wrapped, since textwrap does not break at it.

# The positions P_0 at which the worked example's values are listed, for each of its two levels S_0.
LISTED_POSITIONS = {-3: (0, -1, -2, -3, -4, -5), 3: (6, 4, 3, 1, 0, -1)}


def untruncated_limit(limit, infinity):
    """Return the limit of a sum as it would be if moqref did not truncate series over demand.

    A `limit` that depends on the truncation point `demand_cut` becomes `infinity`, which is ∞ for an upper limit and
    −∞ for a lower one. In a minimum, only the arguments that depend on it do: min(k, demand_cut(1)) becomes k.
    """
    if not limit.has(notation.demand_cut):
        return limit
    if isinstance(limit, sp.Min):
        return sp.Min(*(untruncated_limit(argument, infinity) for argument in limit.args))
    return infinity


def for_implementers(expression):
    """Return a SymPy formula in the form that the manual shows to someone who implements it.

    A series that moqref truncates becomes infinite again, and the term `Rest` that bounds its remainder is dropped.
    Two helper quantities are replaced: `ti_last` by the value of Eq. (14), and `landing` by the equal `rule_landing`.
    """
    if isinstance(expression, Rest):
        return sp.Integer(0)
    if isinstance(expression, notation.ti_last):
        return FORMULAS["eq-14"].expression
    if isinstance(expression, notation.landing):
        # The two are proved equal, and `rule_landing` needs no separate cases for Eqs. (16) and (17).
        return notation.rule_landing(*expression.args)
    if isinstance(expression, sp.Piecewise):
        return cases(*((for_implementers(value), condition) for value, condition in expression.args))
    if isinstance(expression, sp.Sum):
        limits = [
            (index, untruncated_limit(first, -sp.oo), untruncated_limit(last, sp.oo))
            for index, first, last in expression.limits
        ]
        return sp.Sum(for_implementers(expression.function), *limits)
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(for_implementers, expression.args))
    return expression


def wrap_case(case):
    """Return the text of one case of a formula, indented and wrapped to `WIDTH` columns.

    Continuation lines are indented further. No line ends inside the limits of a sum or the arguments of a call.
    """
    protected = UNBREAKABLE.sub(lambda match: match[0].replace(" ", PROTECTED_SPACE), case)
    wrapped = textwrap.fill(protected, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 10)
    return wrapped.replace(PROTECTED_SPACE, " ")


def definition_text(formula_id, form="expression"):
    """Return a formula as plain text, `name(arguments) = ...`, below a comment that gives its meaning and its id.

    `form` names the attribute of the formula's record to print. The default is the form that moqref evaluates.
    """
    record = FORMULAS[formula_id]
    comment = textwrap.wrap(
        f"{record.defines.meaning} [{formula_id}]",
        WIDTH,
        initial_indent="# ",
        subsequent_indent="# ",
        break_on_hyphens=False,
    )
    left_side = f"{text(record.defines, by_name=True)} ="
    case_texts = lines(for_implementers(getattr(record, form)), by_name=True)
    if len(case_texts) == 1 and len(left_side + case_texts[0]) < WIDTH:
        return "\n".join([*comment, f"{left_side} {case_texts[0]}"])
    return "\n".join([*comment, left_side, *map(wrap_case, case_texts)])


def formulas(*formula_ids):
    """Return a Markdown code block with the definitions of the formulas that have these ids.

    An id may be followed by a colon and the form of the formula to print, as in "eq-9:stated".
    """
    definitions = [definition_text(*formula_id.split(":")) for formula_id in formula_ids]
    return "```text\n" + "\n\n".join(definitions) + "\n```"


def with_minus_signs(value):
    """Return `value` as a string in which each hyphen is replaced by a typographic minus sign."""
    return str(value).replace("-", "−")


def example_value(level, formula_id, *arguments):
    """Return a formula's value at `arguments` for the worked example with S_0 = `level`, as text of `DIGITS` digits.

    The worked example is the instance in examples/edge.toml.
    """
    digits = settle(lambda: ball_model(example(level))[formula_id](*arguments), DIGITS, formula_id)
    return with_minus_signs(digits)


def example_states(level):
    """Return the warehouse's possible positions after ordering, ascending, in the worked example with S_0 = `level`."""
    return example(level).warehouse.states


def markdown_table(headers, rows):
    """Return a Markdown table with these column headers and rows. Hyphens in the cells become minus signs."""
    header_cells = [with_minus_signs(header) for header in headers]
    rule_cells = ["---"] * len(headers)
    body_cells = [[with_minus_signs(cell) for cell in row] for row in rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header_cells, rule_cells, *body_cells])


def transition_table(level):
    """Return the transition matrix of the worked example with S_0 = `level` as a Markdown table, from a to b."""
    states = example_states(level)
    rows = []
    for a in states:
        probabilities = [example_value(level, "transition-matrix", a, b) for b in states]
        rows.append([a, *probabilities])
    return markdown_table([f"a, at S_0 = {level}", *(f"b = {b}" for b in states)], rows)


def value_table(*calls):
    """Return a Markdown table of test values for the worked example, with the columns S_0, call and value.

    Each of the `calls` gives one row, and is a tuple of the level S_0, a formula's id and the formula's arguments.
    For example, (3, "renewal", 0, 2) gives the value of `renewal(0, 2)` at S_0 = 3.
    """
    rows = []
    for level, formula_id, *arguments in calls:
        quantity = type(FORMULAS[formula_id].defines)
        call_text = text(quantity(*arguments), by_name=True)
        rows.append([level, f"`{call_text}`", example_value(level, formula_id, *arguments)])
    return markdown_table(["S_0", "call", "value"], rows)


def position_table(*columns):
    """Return a Markdown table of test values for the worked example, with a row for each listed S_0 and position p_0.

    Each of the `columns` is a tuple of a header, a formula's id and any arguments that come before the position.
    For example, ("Π_1", "eq-8", 1) gives a column with Eq. (8) for retailer 1 at each position.
    """
    rows = []
    for level, positions in LISTED_POSITIONS.items():
        for position in positions:
            values = [example_value(level, formula_id, *arguments, position) for _, formula_id, *arguments in columns]
            rows.append([level, position, *values])
    return markdown_table(["S_0", "p_0", *(column[0] for column in columns)], rows)


def glossary_row(quantity):
    """Return the entry of the notation page for `quantity`, a named SymPy function such as `demand`, as a dict.

    "call" is its name with its arguments. "symbol" is its mathematical notation, which is empty if it takes arbitrary
    expressions. "meaning" describes it and lists its other names. "id" is the id of the formula that defines it, or
    None if there is no such formula.
    """
    call = quantity(*sp.symbols(list(quantity.arguments), integer=True))
    takes_expressions = "any" in quantity.arguments.values()
    aliases = [name for name, named in QUANTITIES.items() if named is quantity and name != quantity.__name__]
    return {
        "call": f"{quantity.__name__}({', '.join(quantity.arguments)})",
        "symbol": "" if takes_expressions else text(call).replace("|", "\\|"),
        "meaning": quantity.meaning + "".join(f" Also `{alias}`." for alias in aliases),
        "id": IDS.get(quantity),
    }


def glossary():
    """Return the rows of the notation page: one dict from `glossary_row` for each quantity that formulas can use."""
    distinct_quantities = dict.fromkeys(QUANTITIES.values())
    return [glossary_row(quantity) for quantity in distinct_quantities]


def page(name):
    """Return the Markdown of the page `name`, such as "algorithm.md", by filling in its Jinja template."""
    environment = Environment(
        loader=FileSystemLoader(HERE), undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    helpers = (
        formulas,
        with_minus_signs,
        example_value,
        example_states,
        transition_table,
        value_table,
        position_table,
        glossary,
    )
    environment.globals |= {helper.__name__: helper for helper in helpers}
    return environment.get_template(f"{name}.jinja").render(parameters=PARAMETERS, ranges=RANGES)


if __name__ == "__main__":
    for name in PAGES:
        (HERE.parent / name).write_text(page(name), encoding="utf-8", newline="\n")
