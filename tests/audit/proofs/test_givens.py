"""What the proofs take as given is true of the model, at its boundaries too, and so is what they conclude from it."""

import dataclasses
from collections import Counter
from itertools import accumulate
from random import Random

import pytest
import sympy as sp
import z3

import enumeration
from enumeration import BOUNDARIES, MORE, OTHER_LAWS, faults, with_table
from moqref._audit.paths import Paths
from moqref._audit.proofs import demand_path, world
from moqref._audit.proofs.solver import z3_turn
from moqref._audit.proofs.translator import Translator
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.compiler.compiled_model import ball_model
from moqref._model.instance import sites
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.steps import DERIVATIONS, INFERENCES
from moqref_derivations.symbols import PARAMETERS

# These cite a fact or have an infinite sum, and lead to the totals.
MAIN_LINE = (
    *("renewal", "share-reaches-stock", "table-demand", "position-rate", "position-law", "tail-recursion"),
    *("tagged-waiting", "waiting", "waiting-is-ordered", "backorders-served", "unit-delay", "law-ti", "eq-14"),
    *("periods-short", "law-bi", "backorders", "eq-18", "delivered", "undelivered", "stock-by-units", "eq-2"),
    *("position-on-hand", "position-backorders", "position-total", "lemma-1", "prop-4"),
)


def test_each_step_has_the_value_of_the_one_before():
    tried = Counter()
    for instance, ids in [*((own, MAIN_LINE) for own in BOUNDARIES.values()), *OTHER_LAWS]:
        assert not list(faults(instance, ids, 1, tried))
    assert tried.keys() == {*MAIN_LINE, *(id for _, ids in OTHER_LAWS for id in ids)}


def test_enumeration_finds_a_wrong_step(monkeypatch):
    steps = list(DERIVATIONS["delivered"].steps())
    steps[2] = dataclasses.replace(steps[2], expression=steps[2].expression.subs(n.r, n.r + 1))
    monkeypatch.setitem(DERIVATIONS, "delivered", dataclasses.replace(DERIVATIONS["delivered"], steps=lambda: steps))
    found = faults(next(iter(BOUNDARIES.values())), ["delivered"], 9, Counter())
    assert {step for _, step, *_ in found} == {"step 3", "step 4"}


@pytest.mark.parametrize("demands", [(0, 0, 1, 3), (1, 2), (0, 2), (1,)])
@z3_turn()
def test_the_laws_of_a_path_hold_on_real_ones(demands):
    """Sites 0 to 2 have all demands, some, and none."""
    draw = Random(1)
    numbers = range(-1, 5)
    totals = list(accumulate((draw.choice(demands) for _ in range(40)), initial=0))
    owns = [list(accumulate(owners, initial=0)) for owners in ([1] * 20, draw.choices((0, 1), k=20), [0] * 20)]
    values = [max(demands) == demand_path.LARGEST, *(demand_path.RATE(i) == 2 - i for i in range(3))]
    for a in numbers:
        values.append(demand_path.TOTAL(a) == totals[max(a, 0)])
        values.append(demand_path.PASSAGE(a) == sum(total < a for total in totals) - 1)
        for i, own in enumerate(owns):
            values.append(demand_path.OWN(i, a) == own[max(a, 0)])
            values.append(demand_path.NTH_OWN(i, a) == sum(count < a for count in own))
    laws = demand_path.path_laws(demand_path.applications(z3.And(values)))
    assert len(laws) > 500
    assert world.solver(*values, z3.Not(z3.And(laws))).check() == z3.unsat


@z3_turn()
def test_the_facts_on_parameters_admit_each_instance_and_state():
    for instance in (BOUNDARIES | MORE).values():
        with working_precision(60):
            model = ball_model(instance)
            values = [world.VALUES[p] == int(float(model.function((), p)())) for p in PARAMETERS]
        for i, site in enumerate(sites(instance)):
            own = (site.demand_rate, site.lead_time, site.holding_cost, site.backlog_cost, site.level)
            parameters = world.SITE_PARAMETERS.values()
            values += [parameter(i) == z3.RealVal(value) for parameter, value in zip(parameters, own, strict=True)]
        solver = Translator().solver_for(z3.And(values))
        states = instance.warehouse.states
        assert [y for y in range(-9, 9) if solver.check(y == world.Y) == z3.sat] == list(states)


LONG_TAILS = [
    with_table([8, 4, 0, 2, 1, 1], (2, 1, 1, -3), ("2/3", 1, 2, 9, 2), ("1/3", 0, 1, 4, 0)),
    with_table([8, 4, 0, 2, 1, 1], (3, 0, 1, 1), (1, 0, 2, 9, 3)),
]
CUT = sp.Symbol("cut", integer=True)


def _series_with_a_rest():
    """Each record and infinite sum that is cut, written with its bound on the rest."""
    for id, formula in FORMULAS.items():
        forms = [form for form in dict.fromkeys((formula.stated, formula.expression)) if form.has(n.Rest)]
        for tail in formula.tails:
            limits = (limit.xreplace({sp.oo: tail.last}) for limit in tail.series.limits)
            form = sp.Sum(tail.series.function, *limits) + n.Rest(tail.bound)
            forms.append(form if n.t_i not in form.free_symbols else form.subs(n.t_i, 1))
        for form in forms:
            yield pytest.param(id, form.xreplace({n.cost_left(n.i): FORMULAS["cost-left"].expression}), id=id)


def _is_missed(instance, id, form):
    """Whether the series, if it is cut after a few terms, and its bound on the rest miss the value somewhere."""
    symbols = FORMULAS[id].symbols
    early = form.replace(n.tail_cut, lambda *_: n.k + CUT + 9)
    early = early.replace(n.demand_cut, lambda _: CUT).replace(n.horizon, lambda _: CUT + 1)
    with working_precision(60):
        world = enumeration.Enumeration(instance)
        points = [tuple(at.values()) for at in world.points(FORMULAS[id])]
        late = world.model.function(symbols, form)
        early = world.model.function((CUT, *symbols), early)
        chosen = Random(0).sample(points, min(len(points), 3 if id == "eq-8" else 25))
        values = {at: late(*at) for at in chosen}
        return any(not early(cut, *at).overlaps(value) for at, value in values.items() for cut in range(4))


@pytest.mark.parametrize(("id", "form"), list(_series_with_a_rest()))
def test_a_series_that_is_cut_early_stays_within_its_bound(id, form):
    instances = [OTHER_LAWS[1][0]] if form.has(n.tail_cut) else LONG_TAILS
    assert not any(_is_missed(instance, id, form) for instance in instances)
    too_small = form.replace(n.Rest, lambda bound: n.Rest(bound / 1000))
    assert any(_is_missed(instance, id, too_small) for instance in instances)


def _tails(weights, moq, level):
    """The upper tail of the stationary law, and the order probability, in fractions."""
    paths = Paths(with_table(weights, (moq, 0, 1, 1, level)))
    states = list(paths.states)
    law = [sp.Rational(weight, sum(weights)) for weight in weights]
    moves = sp.Matrix(
        [[sum(p for d, p in enumerate(law) if a - d + paths.order(a - d) == b) for a in states] for b in states]
    )
    (alpha,) = (moves - sp.eye(len(states))).nullspace()
    alpha = dict(zip(states, alpha / sum(alpha), strict=True))
    orders = sum(weight * sum(law[a - level + 1 :]) for a, weight in alpha.items())
    return lambda y: sum((weight for a, weight in alpha.items() if a >= y), sp.S.Zero), orders, law


@pytest.mark.parametrize(("moq", "level"), [(1, -1), (3, -1), (3, -2), (2, -3), (2, 0)])
def test_the_premises_of_the_stochastic_order_hold_for_real_chains(moq, level):
    """So they are true, and do not contradict each other in any regime."""
    weights = [0, 3, 0, 2, *[0] * 4, 1]
    (low, orders, law), (high, more_orders, _) = (_tails(weights, moq, own) for own in (level, level + 1))
    window = range(level + 1, max(level + moq, 0) + 1)
    large = 2 * moq - level

    def gain(y):
        return high(y) - low(y)

    def after(y, d):
        return gain(y + d) + int(y >= 1) * gain(y - moq + d)

    highest = max(window, key=gain)
    lowest = min(window, key=gain)
    values = {
        **{"M": moq, "S_0": level, "refined": 1, "order_up_to": level, "y": level + 1, "c": more_orders - orders},
        **{"highest": highest, "lowest": lowest, "chance_large": sum(law[large:])},
        "up": max(range(len(law)), key=lambda d: after(highest, d)),
        "down": min(range(len(law)), key=lambda d: after(lowest, d) - gain(lowest) * int(d < large)),
        "mean_high": sum(p * after(highest, d) for d, p in enumerate(law)),
        "mean_low": sum(p * after(lowest, d) for d, p in enumerate(law)),
    }
    names = values | {"F": low, "G": high, "top": lambda: max(level + moq - 1, 0)}
    for premise in INFERENCES["stochastic-order"]().premises:
        assert enumeration.holds(premise, names)
