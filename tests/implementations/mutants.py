"""Wrong programs, made by machine from the two right ones: by editing their source, and by slips on one path."""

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
    """`make` gives its function from a request to a reply. It differs from `original` only where `applies` holds."""

    name: str
    original: Callable
    make: Callable
    applies: Callable = lambda request: True


def _changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _operators_and_limits(node):
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign):
        yield from (_changed(node, op=other()) for other in SWAPS.get(type(node.op), []))
    if isinstance(node, ast.Compare):
        is_text = isinstance(getattr(node.comparators[0], "value", None), str)
        yield from (_changed(node, ops=[other()]) for other in SWAPS.get(type(node.ops[0]), [])[: 1 if is_text else 3])
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        yield from (ast.Constant(node.value + step) for step in (1, -1))
    if isinstance(node, ast.UnaryOp):
        yield node.operand
    if isinstance(node, ast.IfExp):
        yield from (node.body, node.orelse)
    if isinstance(node, ast.Call) and (name := ast.unparse(node.func)).removeprefix("np.") in OPPOSITES:
        own = name.removeprefix("np.")
        yield ast.parse(ast.unparse(node).replace(own, OPPOSITES[own], 1), mode="eval").body
        yield from node.args if len(node.args) == 2 else ()


def _programmers_slips(node, parent):
    text, forms = ast.unparse(node), []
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
    """Each node inside a function, with its parent and a way to put another in its place."""
    function = function or (node.name if isinstance(node, ast.FunctionDef) else "")
    for field, value in ast.iter_fields(node):
        for k, child in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(child, ast.AST):
                put = partial(value.__setitem__, k) if isinstance(value, list) else partial(setattr, node, field)
                if function:
                    yield function, child, node, put
                yield from _places(child, function)


def _loaded(source):
    exec(source, names := {"__name__": "mutant"})
    return names["answer"]


def edited(module):
    """One edit each. A mutant's name has its function, and the code around the edit before and after it."""
    tree, seen = ast.parse(Path(module.__file__).read_text(encoding="utf-8")), Counter()

    def made(node, other, put):
        put(other)
        source = ast.unparse(tree)
        put(node)
        return _loaded(source)

    for function, node, parent, put in list(_places(tree)):
        for other in (*_operators_and_limits(node), *_programmers_slips(node, parent)):
            is_short = isinstance(node, ast.Constant | ast.Attribute) and isinstance(parent, ast.expr)
            before = ast.unparse(parent if is_short else node)
            put(other)
            after = ast.unparse(parent if is_short else other)
            put(node)
            seen[name := f"{module.__name__}.{function}: {before} -> {after}"] += 1
            name += f" #{seen[name]}" if seen[name] > 1 else ""
            yield Mutant(name, module.answer, partial(made, node, other, put))


def _whole(value):
    return str(int(Fraction(value)))


def _unless_zero(value):
    return value if Fraction(value) else type(value)(1)


def _of_one_value():
    """Slips as (whose value, its key, what goes wrong, the value that is used from it, its table and all tables)."""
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
    yield "head", "base_stock", "is at least 1 - M", lambda value, own, _: max(value, 1 - own["moq"])
    yield "head", "order_up_to", "of 0 counts as missing", lambda value, own, _: value or own["base_stock"]
    yield "head", "order_up_to", "is at least 0", lambda value, *_: max(value, 0)
    yield "head", "order_up_to", "is below S + M", lambda value, own, _: min(value, own["base_stock"] + own["moq"] - 1)
    yield "head", "policy", "is ignored", lambda value, own, _: value if "order_up_to" in own else "refined"
    yield "head", "policy", "is taken to be s", lambda value, own, _: value if "order_up_to" in own else "s"
    yield "demand", "variance_to_mean", "is ignored", lambda *_: "1"
    yield "demand", "variance_to_mean", "is cut to a whole number", lambda value, *_: _whole(value)
    yield "demand", "probabilities", "lose their zeros", lambda value, *_: [p for p in value if Fraction(p)]
    yield "retailers", "share", "is the same for all", lambda _, own, rows: f"1/{len(rows)}"
    for key in ("demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock"):
        yield "retailers", key, "is the first one's", lambda _, own, rows, key=key: rows[0][key]
        yield "retailers", key, "is the last one's", lambda _, own, rows, key=key: rows[-1][key]
        yield "retailers", key, "is cached by the demand", partial(_of_first_alike, key)


def _at_least(key, value, own, _):
    return max(value, own[key], key=Fraction)


def _of_first_alike(key, _, own, rows):
    return next(row[key] for row in rows if all(row.get(k) == own.get(k) for k in ("demand_rate", "share")))


def _misread(who, key, wrong, request):
    instance = copy.deepcopy(request["instance"])
    tables = (
        instance.get(who, [])
        if who == "retailers"
        else [instance.get(who, {}) if who == "demand" else head_of(instance)]
    )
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
    reply, moq = answer(request), head_of(request["instance"])["moq"]
    if "warehouse" not in reply:
        return reply
    for row in [reply["warehouse"]] if who == "head" else reply["retailers"]:
        row[key] = nearest(row[key], reply["warehouse"]["base_stock"], moq)
    return reply


def _bare(reply):
    """Only what a program must say: the cost, and the levels."""
    if "warehouse" not in reply:
        return reply
    head, *rows = (
        {k: row[k] for k in ("base_stock", "order_up_to") if k in row}
        for row in (reply["warehouse"], *reply["retailers"])
    )
    return {"total_cost": reply["total_cost"], "warehouse": head, "retailers": rows}


def _is_on(task, system, law, policy, request):
    instance = request["instance"]
    if (request["task"], system in instance, law_of(request)) != (task, True, law):
        return False
    return policy in ("any", head_of(instance)["policy"]) and not request.get("invalid")


def slipped():
    """A real program has a path of its own for each task, kind of system, law and policy, and can err on just one."""
    variants = [("poisson", policy) for policy in POLICIES] + [
        (law, "any") for law in ("negative-binomial", "table", "exact")
    ]
    for task, system, (law, policy) in product(("evaluate", "optimize"), ("installation", "warehouse"), variants):
        applies, path = partial(_is_on, task, system, law, policy), f"{task}, {system}, {law}, {policy} policy"
        answer = rationals.answer if law == "exact" else floats.answer
        requests = [request for request in sample() if applies(request)]
        for who, key, what, wrong in _of_one_value():
            misread = partial(_misread, who, key, wrong)
            if any(misread(request) != request for request in requests):
                program = lambda request, f=misread, answer=answer: _bare(answer(f(request)))  # noqa: E731
                yield Mutant(f"{path}: {key} of the {who} {what}", answer, lambda own=program: own, applies)
        for what, (who, key, nearest) in SEARCHES.items() if task == "optimize" else ():
            if (who == "head" or system == "warehouse") and (key == "base_stock" or policy == "two-parameter"):
                program = partial(_short_search, answer, who, key, nearest)
                yield Mutant(f"{path}: the search for {what}", answer, lambda own=program: own, applies)


def mutants():
    yield from slipped()
    yield from edited(floats)
    yield from edited(rationals)
