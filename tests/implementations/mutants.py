"""Wrong programs, generated from floats.py and rationals.py: by one edit of the source, or by misreading requests."""

import ast
import copy
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import floats
import rationals
from requests_at_random import POLICIES, head_of, law_of, sample

SWAPS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Add],
    ast.Div: [ast.FloorDiv, ast.Mult],
    ast.Pow: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE],
    ast.LtE: [ast.Lt],
    ast.Gt: [ast.GtE],
    ast.GtE: [ast.Gt],
    ast.Eq: [ast.NotEq, ast.LtE, ast.GtE],
}
OPPOSITES = {"min": "max", "max": "min", "maximum": "minimum"}
NUMBERS = {"lead_time", "holding_cost", "backlog_cost", "base_stock", "order_up_to", "share", "mean", "ratio"}
REALS = NUMBERS - {"lead_time", "base_stock", "order_up_to"}


@dataclass(frozen=True)
class Mutant:
    """A wrong program. `make()` returns its function from a request to a reply.

    `original` is the right program's function. The two differ only on requests for which `applies` is true.
    """

    name: str
    original: Callable
    make: Callable
    applies: Callable = lambda request: True


def _changed(node, **fields):
    """Return a shallow copy of the syntax node with these fields replaced."""
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _operators_and_limits(node):
    """Yield mechanical replacements for a syntax node: another operator, a number off by one, one side of a choice."""
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign):
        yield from (_changed(node, op=operator()) for operator in SWAPS.get(type(node.op), []))
    if isinstance(node, ast.Compare):
        is_text = isinstance(getattr(node.comparators[0], "value", None), str)
        yield from (
            _changed(node, ops=[operator()]) for operator in SWAPS.get(type(node.ops[0]), [])[: 1 if is_text else 3]
        )
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield from (ast.Constant(node.value + step) for step in (1, -1))
    if isinstance(node, ast.UnaryOp):
        yield node.operand
    if isinstance(node, ast.IfExp):
        yield from (node.body, node.orelse)
    bare_name = ast.unparse(node.func).removeprefix("np.") if isinstance(node, ast.Call) else None
    if bare_name in OPPOSITES:
        yield ast.parse(ast.unparse(node).replace(bare_name, OPPOSITES[bare_name], 1), mode="eval").body
        yield from node.args if len(node.args) == 2 else ()


def _programmers_slips(node, parent):
    """Yield replacements for a syntax node that a programmer might write by mistake.

    They take a zero as missing, narrow a type of number, add a default, shorten the key of a cache, or drop a check.
    """
    text = ast.unparse(node)
    forms = []
    if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load) and node.attr in NUMBERS:
        forms += [f"({text} or 1)", f"int({text})" if node.attr in REALS else f"min({text}, 3)"]
    if isinstance(node, ast.Compare) and text.endswith(" is None") and text.startswith("level"):
        forms += [f"not {ast.unparse(node.left)}"]
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("float", "Fraction") and len(node.args) == 1:
        narrower = "float(np.float32({}))" if text.startswith("float") else "Fraction(float(Fraction({})))"
        forms += [f"int({text})", narrower.format(ast.unparse(node.args[0]))]
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".get") and len(node.args) == 1:
        forms += [f"{text[:-1]}, 1)"]  # a default for what must be given
    yield from (ast.parse(form, mode="eval").body for form in forms)
    is_key = ast.unparse(parent).startswith(("once(", "key = "))
    if isinstance(node, ast.Tuple) and is_key:
        for k, part in enumerate(node.elts):
            if not isinstance(part, ast.Constant):
                yield _changed(node, elts=node.elts[:k] + node.elts[k + 1 :])
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "require":
        yield ast.Constant(None)


def _places(node, function=""):
    """Yield (function name, node, parent, put) for each node inside a function. `put(x)` puts x in the node's place."""
    function = function or (node.name if isinstance(node, ast.FunctionDef) else "")
    for field, value in ast.iter_fields(node):
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(child, ast.AST):
                put = partial(value.__setitem__, k) if isinstance(value, list) else partial(setattr, node, field)
                if function:
                    yield function, child, node, put
                yield from _places(child, function)


def _loaded(source):
    """Run the source of a program, and return its function `answer`."""
    names = {"__name__": "mutant"}
    exec(source, names)
    return names["answer"]


def edited(module):
    """Yield a mutant for each single edit of the module's source.

    A mutant's name has the function, and the code around the edit before and after it.
    """
    tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
    name_counts = Counter()

    def load_with(node, replacement, put):
        """Return the function `answer` of the program in which `replacement` stands in the node's place."""
        put(replacement)
        source = ast.unparse(tree)
        put(node)
        return _loaded(source)

    for function, node, parent, put in list(_places(tree)):
        for replacement in (*_operators_and_limits(node), *_programmers_slips(node, parent)):
            is_short = isinstance(node, ast.Constant | ast.Attribute) and isinstance(parent, ast.expr)
            before = ast.unparse(parent if is_short else node)
            put(replacement)
            after = ast.unparse(parent if is_short else replacement)
            put(node)
            name = f"{module.__name__}.{function}: {before} -> {after}"
            name_counts[name] += 1
            name += f" #{name_counts[name]}" if name_counts[name] > 1 else ""
            yield Mutant(name, module.answer, partial(load_with, node, replacement, put))


def _whole(value):
    """Return the number with its fractional part cut off, as text."""
    return str(int(Fraction(value)))


def _unless_zero(value):
    """Return the value, or 1 of the same type if it is zero."""
    return value if Fraction(value) else type(value)(1)


def _of_one_value():
    """Yield each way to misread one value, as (whose value, its key, a description, the misreading).

    The misreading is a function of the value, its table and all tables of that kind, and returns the value to use.
    """
    for who in ("head", "retailers"):
        for key in ("demand_rate", "holding_cost", "backlog_cost"):
            yield who, key, "is cut to a whole number", lambda value, *_: _whole(value)
        for key in ("demand_rate", "holding_cost", "backlog_cost", "lead_time", "base_stock"):
            yield who, key, "of 0 counts as missing", lambda value, *_: _unless_zero(value)
        yield who, "backlog_cost", "is at least the holding cost", partial(_at_least, "holding_cost")
        yield who, "lead_time", "is ignored", lambda *_: 0
        yield who, "lead_time", "is at most 2", lambda value, *_: min(value, 2)
        yield who, "holding_cost", "is taken to be 1", lambda *_: "1"
        yield who, "base_stock", "is at least 0", lambda value, *_: max(value, 0)
    yield "head", "base_stock", "is at least 1 - M", lambda value, table, _: max(value, 1 - table["moq"])
    yield "head", "order_up_to", "of 0 counts as missing", lambda value, table, _: value or table["base_stock"]
    yield "head", "order_up_to", "is at least 0", lambda value, *_: max(value, 0)
    yield (
        "head",
        "order_up_to",
        "is below S + M",
        lambda value, table, _: min(value, table["base_stock"] + table["moq"] - 1),
    )
    yield "head", "policy", "is ignored", lambda value, table, _: value if "order_up_to" in table else "refined"
    yield "head", "policy", "is taken to be s", lambda value, table, _: value if "order_up_to" in table else "s"
    yield "demand", "variance_to_mean", "is ignored", lambda *_: "1"
    yield "demand", "variance_to_mean", "is cut to a whole number", lambda value, *_: _whole(value)
    yield "demand", "probabilities", "lose their zeros", lambda value, *_: [p for p in value if Fraction(p)]
    yield "retailers", "share", "is the same for all", lambda _, table, rows: f"1/{len(rows)}"
    for key in ("demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock"):
        yield "retailers", key, "is the first one's", lambda _, table, rows, key=key: rows[0][key]
        yield "retailers", key, "is the last one's", lambda _, table, rows, key=key: rows[-1][key]
        yield "retailers", key, "is cached by the demand", partial(_of_first_alike, key)


def _at_least(key, value, table, _):
    """Return the larger of the value and the table's entry for `key`."""
    return max(value, table[key], key=Fraction)


def _of_first_alike(key, _, table, rows):
    """Return the entry for `key` of the first retailer in `rows` that has the same demand as this `table`."""
    return next(row[key] for row in rows if all(row.get(k) == table.get(k) for k in ("demand_rate", "share")))


def _misread(who, key, wrong, request):
    """Return a copy of the request in which `wrong` has changed the value of `key` in each table of `who`.

    `who` is "head", "retailers" or "demand".
    """
    instance = copy.deepcopy(request["instance"])
    if who == "retailers":
        tables = instance.get("retailers", [])
    elif who == "demand":
        tables = [instance.get("demand", {})]
    else:
        tables = [head_of(instance)]
    for table in tables:
        if key in table:
            table[key] = wrong(table[key], table, tables)
    return request | {"instance": instance}


# Searches whose range is too short: whose level, its key, and the nearest level in the range, from S_0 and M.
SEARCHES = {
    "S_i starts at 1": ("retailers", "base_stock", lambda best, *_: max(best, 1)),
    "S_0 starts at 0": ("head", "base_stock", lambda best, *_: max(best, 0)),
    "S_0 starts at 2 - M": ("head", "base_stock", lambda best, _, moq: max(best, 2 - moq)),
    "S_0 ends at 2 M": ("head", "base_stock", lambda best, _, moq: min(best, 2 * moq)),
    "R starts at 0": ("head", "order_up_to", lambda best, *_: max(best, 0)),
    "R starts at S_0 + 1": ("head", "order_up_to", lambda best, level, _: max(best, level + 1)),
    "R ends at S_0 + M - 2": ("head", "order_up_to", lambda best, level, moq: max(min(best, level + moq - 2), level)),
}


def _short_search(answer, who, key, nearest, request):
    """Return the reply of `answer`, with the level `key` of `who` moved into a search range that is too short.

    `nearest(best level, S_0, M)` gives the nearest level in that range.
    """
    reply = answer(request)
    moq = head_of(request["instance"])["moq"]
    if "warehouse" not in reply:
        return reply
    for row in [reply["warehouse"]] if who == "head" else reply["retailers"]:
        row[key] = nearest(row[key], reply["warehouse"]["base_stock"], moq)
    return reply


def _bare(reply):
    """Return the reply with only what a program must give: the cost and the levels."""
    if "warehouse" not in reply:
        return reply
    head, *rows = (
        {k: row[k] for k in ("base_stock", "order_up_to") if k in row}
        for row in (reply["warehouse"], *reply["retailers"])
    )
    return {"total_cost": reply["total_cost"], "warehouse": head, "retailers": rows}


def _is_on(task, system, law, policy, request):
    """Return whether the request is valid and has this task, kind of system, law and policy, which may be "any"."""
    instance = request["instance"]
    if (request["task"], system in instance, law_of(request)) != (task, True, law):
        return False
    return policy in ("any", head_of(instance)["policy"]) and not request.get("invalid")


def slipped():
    """Yield mutants that misread one value, or search too short a range, for just one kind of request.

    A real program has separate code for each task, kind of system, law and policy, and can err in just one of them.
    """
    variants = [("poisson", policy) for policy in POLICIES] + [
        (law, "any") for law in ("negative-binomial", "table", "exact")
    ]
    for task, system, (law, policy) in product(("evaluate", "optimize"), ("installation", "warehouse"), variants):
        applies = partial(_is_on, task, system, law, policy)
        path = f"{task}, {system}, {law}, {policy} policy"
        answer = rationals.answer if law == "exact" else floats.answer
        requests = [request for request in sample() if applies(request)]
        for who, key, what, wrong in _of_one_value():
            misread = partial(_misread, who, key, wrong)
            if any(misread(request) != request for request in requests):
                program = lambda request, f=misread, answer=answer: _bare(answer(f(request)))  # noqa: E731
                yield Mutant(f"{path}: {key} of the {who} {what}", answer, lambda program=program: program, applies)
        for what, (who, key, nearest) in SEARCHES.items() if task == "optimize" else ():
            if (who == "head" or system == "warehouse") and (key == "base_stock" or policy == "two-parameter"):
                program = partial(_short_search, answer, who, key, nearest)
                yield Mutant(f"{path}: the search for {what}", answer, lambda program=program: program, applies)


def mutants():
    """Yield every mutant of both programs."""
    yield from slipped()
    yield from edited(floats)
    yield from edited(rationals)
