"""One path of demand in Z3, and all that the solver is told about it.

The path is two rising functions and their inverses. TOTAL(t) is the demand of the first t periods, and PASSAGE(m) the
period of demand number m. OWN(i, r) is how many of the first r demands are site i's, and NTH_OWN(i, m) the number of
its m-th. Each law is stated for the arguments that occur in a question, so that no quantifier is needed.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations, product
from typing import Any

import z3

Arguments = tuple[Any, ...]

TOTAL, PASSAGE = (z3.Function(name, z3.IntSort(), z3.IntSort()) for name in ("total", "passage"))
OWN, NTH_OWN = (z3.Function(name, z3.IntSort(), z3.IntSort(), z3.IntSort()) for name in ("own", "nth_own"))
RATE = z3.Function("rate", z3.IntSort(), z3.RealSort())
LARGEST = z3.Int("largest_demand")
SITE, _OTHER_SITE, _a, _b = z3.Ints("site other_site argument other_argument")

_own, _nth, _same = OWN(SITE, _a), NTH_OWN(SITE, _a), SITE == _OTHER_SITE
_has_none, _has_all, _gain = RATE(SITE) == 0, RATE(SITE) == RATE(0), OWN(SITE, _b) - OWN(SITE, _a)

# Each law, with the functions whose arguments it is stated for.
_LAWS: list[tuple[Any, tuple[Any, ...]]] = [
    # The demand so far starts at zero, and never falls.
    (z3.And(TOTAL(0) == 0, z3.Implies(_a >= 0, TOTAL(_a) >= 0)), (TOTAL,)),
    (z3.Implies(_a <= _b, TOTAL(_a) <= TOTAL(_b)), (TOTAL, TOTAL)),
    # Under a table, no period adds more than the largest demand. Under other laws that is given as 0.
    (z3.Implies(z3.And(LARGEST >= 1, _a >= 0), TOTAL(_a) <= _a * LARGEST), (TOTAL,)),
    # Demand number m comes in the last period that starts below m.
    (z3.If(_a <= 0, PASSAGE(_a) == -1, PASSAGE(_a) >= 0), (PASSAGE,)),
    (z3.Implies(_a <= _b, PASSAGE(_a) <= PASSAGE(_b)), (PASSAGE, PASSAGE)),
    (z3.Implies(_a >= 0, (TOTAL(_a) < _b) == (_a <= PASSAGE(_b))), (TOTAL, PASSAGE)),
    # Each demand adds 0 or 1 to a site's own: always 0 if it has no demand, and always 1 if it has all.
    (z3.Implies(_a >= 0, z3.And(_own >= 0, _own <= _a)), (OWN,)),
    (z3.Implies(_a >= 0, z3.And(z3.Implies(_has_none, _own == 0), z3.Implies(_has_all, _own == _a))), (OWN,)),
    (z3.Implies(z3.And(_same, _a >= 0, _a <= _b), z3.And(_gain >= 0, _gain <= _b - _a)), (OWN, OWN)),
    # A site that has demand has fewer than m of its own before its m-th, and no fewer from then on.
    (z3.Implies(_a >= 1, z3.And(_nth >= _a, z3.Implies(_has_all, _nth == _a))), (NTH_OWN,)),
    (
        z3.Implies(z3.And(_same, RATE(SITE) > 0, _a >= 0, _b >= 1), (_own < _b) == (_a < NTH_OWN(SITE, _b))),
        (OWN, NTH_OWN),
    ),
]


def applications(statement: Any) -> dict[str, list[Arguments]]:
    """The arguments to which a statement applies each function that Z3 does not know."""
    found: dict[str, list[Arguments]] = defaultdict(list)
    seen, todo, context = set(), [statement.as_ast()], statement.ctx_ref()
    while todo:  # through Z3's C interface, as its Python objects would take ten times as long
        node = todo.pop()
        if (id := z3.Z3_get_ast_id(context, node)) in seen or not z3.Z3_is_app(context, node):
            continue
        seen.add(id)
        count = z3.Z3_get_app_num_args(context, node)
        todo += (z3.Z3_get_app_arg(context, node, place) for place in range(count))
        if count and z3.Z3_get_decl_kind(context, z3.Z3_get_app_decl(context, node)) == z3.Z3_OP_UNINTERPRETED:
            application = z3.ExprRef(node)
            found[application.decl().name()].append(tuple(application.children()))
    return found


def instances(law: Any, variables: Arguments, values: Iterable[Arguments]) -> list[Any]:
    return [z3.substitute(law, *zip(variables, own, strict=True)) for own in values]


def path_laws(found: dict[str, list[Arguments]]) -> list[Any]:
    laws = []
    for law, functions in _LAWS:
        names = [function.name() for function in functions]
        places = zip(((SITE, _a), (_OTHER_SITE, _b)), functions, strict=False)
        variables = tuple(variable for own, function in places for variable in own[-function.arity() :])
        is_pair = len(set(names)) < len(names)
        chosen = permutations(found[names[0]], 2) if is_pair else product(*(found[name] for name in names))
        laws += instances(law, variables, (sum(own, ()) for own in chosen))
    return laws
