"""One path of demand in Z3, and all that the solver is told about it.

The path is given by two rising functions and their inverses. A site is the warehouse (0) or a retailer (1 to N).

- TOTAL(t) is the warehouse's demand in the first t periods.
- PASSAGE(m) is the period, counted from 0, in which demand number m comes.
- OWN(i, r) is how many of the first r demands are site i's.
- NTH_OWN(i, m) is the number, among all demands, of site i's m-th demand.

A law here is a statement that is true of every path. Each law is stated only for the arguments that occur in a
question to the solver, so that no quantifier is needed.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations, product
from typing import Any

import z3

Arguments = tuple[Any, ...]

TOTAL = z3.Function("total", z3.IntSort(), z3.IntSort())
PASSAGE = z3.Function("passage", z3.IntSort(), z3.IntSort())
OWN = z3.Function("own", z3.IntSort(), z3.IntSort(), z3.IntSort())
NTH_OWN = z3.Function("nth_own", z3.IntSort(), z3.IntSort(), z3.IntSort())
RATE = z3.Function("rate", z3.IntSort(), z3.RealSort())
LARGEST = z3.Int("largest_demand")

# The variables of the laws. The first function in a law takes (SITE, _a), and the second takes (_OTHER_SITE, _b).
# A function of one argument takes only _a or _b.
SITE = z3.Int("site")
_OTHER_SITE = z3.Int("other_site")
_a = z3.Int("argument")
_b = z3.Int("other_argument")

_own_a = OWN(SITE, _a)
_nth_a = NTH_OWN(SITE, _a)
_same_site = SITE == _OTHER_SITE
_has_no_demand = RATE(SITE) == 0
_has_all_demand = RATE(SITE) == RATE(0)
_own_from_a_to_b = OWN(SITE, _b) - OWN(SITE, _a)

# Each law, with the functions whose arguments it is stated for.
_LAWS: list[tuple[Any, tuple[Any, ...]]] = [
    # The demand so far starts at zero, and never falls.
    (z3.And(TOTAL(0) == 0, z3.Implies(_a >= 0, TOTAL(_a) >= 0)), (TOTAL,)),
    (z3.Implies(_a <= _b, TOTAL(_a) <= TOTAL(_b)), (TOTAL, TOTAL)),
    # If demand follows a table, no period adds more than the largest demand. Under other laws LARGEST is 0.
    (z3.Implies(z3.And(LARGEST >= 1, _a >= 0), TOTAL(_a) <= _a * LARGEST), (TOTAL,)),
    # Demand number m comes in the last period that starts with a total below m.
    (z3.If(_a <= 0, PASSAGE(_a) == -1, PASSAGE(_a) >= 0), (PASSAGE,)),
    (z3.Implies(_a <= _b, PASSAGE(_a) <= PASSAGE(_b)), (PASSAGE, PASSAGE)),
    (z3.Implies(_a >= 0, (TOTAL(_a) < _b) == (_a <= PASSAGE(_b))), (TOTAL, PASSAGE)),
    # Each demand adds 0 or 1 to a site's count: always 0 if the site has no demand, and always 1 if it has all.
    (z3.Implies(_a >= 0, z3.And(_own_a >= 0, _own_a <= _a)), (OWN,)),
    (
        z3.Implies(_a >= 0, z3.And(z3.Implies(_has_no_demand, _own_a == 0), z3.Implies(_has_all_demand, _own_a == _a))),
        (OWN,),
    ),
    (
        z3.Implies(z3.And(_same_site, _a >= 0, _a <= _b), z3.And(_own_from_a_to_b >= 0, _own_from_a_to_b <= _b - _a)),
        (OWN, OWN),
    ),
    # The count of a site that has demand is below m before its m-th demand, and at least m from then on.
    (z3.Implies(_a >= 1, z3.And(_nth_a >= _a, z3.Implies(_has_all_demand, _nth_a == _a))), (NTH_OWN,)),
    (
        z3.Implies(z3.And(_same_site, RATE(SITE) > 0, _a >= 0, _b >= 1), (_own_a < _b) == (_a < NTH_OWN(SITE, _b))),
        (OWN, NTH_OWN),
    ),
]


def applications(statement: Any) -> dict[str, list[Arguments]]:
    """Return, by the name of each uninterpreted function in a Z3 statement, the arguments that it is applied to.

    For `total(t) < own(1, r)` that is {"total": [(t,)], "own": [(1, r)]}. Any other name gives an empty list.
    """
    # This goes through Z3's C interface, as its Python objects would take ten times as long.
    arguments_by_name: dict[str, list[Arguments]] = defaultdict(list)
    seen_ids = set()
    pending = [statement.as_ast()]
    context = statement.ctx_ref()
    while pending:
        node = pending.pop()
        node_id = z3.Z3_get_ast_id(context, node)
        if node_id in seen_ids or not z3.Z3_is_app(context, node):
            continue
        seen_ids.add(node_id)
        count = z3.Z3_get_app_num_args(context, node)
        pending += (z3.Z3_get_app_arg(context, node, place) for place in range(count))
        if count and z3.Z3_get_decl_kind(context, z3.Z3_get_app_decl(context, node)) == z3.Z3_OP_UNINTERPRETED:
            application = z3.ExprRef(node)
            arguments_by_name[application.decl().name()].append(tuple(application.children()))
    return arguments_by_name


def instantiate(law: Any, variables: Arguments, value_tuples: Iterable[Arguments]) -> list[Any]:
    """Return one copy of a Z3 statement for each tuple of values, with the values put in for the variables."""
    return [z3.substitute(law, *zip(variables, values, strict=True)) for values in value_tuples]


def path_laws(arguments_by_name: dict[str, list[Arguments]]) -> list[Any]:
    """Return the Z3 statements that hold for every outcome of demand, such as that the total demand never falls.

    Demand is described by Z3 functions such as total(t), the demand of the first t periods. `arguments_by_name` lists
    the arguments at which each of them is used, and the statements are made only for those.
    """
    laws = []
    for law, functions in _LAWS:
        variables: Arguments = ()
        for function, candidates in zip(functions, ((SITE, _a), (_OTHER_SITE, _b)), strict=False):
            variables += candidates[-function.arity() :]
        names = [function.name() for function in functions]
        combinations: Iterable[tuple[Arguments, ...]]
        if len(set(names)) < len(names):  # The law relates two different applications of one function.
            combinations = permutations(arguments_by_name[names[0]], 2)
        else:
            combinations = product(*(arguments_by_name[name] for name in names))
        laws += instantiate(law, variables, (sum(combination, ()) for combination in combinations))
    return laws
