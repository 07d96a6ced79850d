"""The costs, best levels and figures that several topics of the audit share.

A figure is a row of labelled numbers that the report prints beside a finding. Nothing that the paper prints wrongly is
written out again here: a value "as printed" comes from the `printed` expression of the formula's record.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

from flint import arb, ctx

from moqref._engines.compiler.compiled_model import ball_model
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._input.shorthand import example
from moqref._mistakes.position_scheme import Replacements
from moqref._model.instance import Instance, with_levels
from moqref._planning.optimum import proven_optimum
from moqref._planning.response import Response, best_response, system_at_level
from moqref_derivations import FORMULAS

from .entries import Figure

VALUE_LABELS = ("as printed", "true")
EFFECT_LABELS = (*VALUE_LABELS, "error in %")


def cost(instance: Instance, level: int, levels: Sequence[int] = ()) -> arb:
    """Return the long-run cost L(S_0, S_1, ..., S_N) at S_0 = `level` and with the retailers' `levels`.

    It is worked out from the law of each installation's demand over its lead time, and not by the paper's Eq. (2).
    """
    return LeadTimeDemand(with_levels(instance, level, levels)).total_cost()


@lru_cache(maxsize=1024)
def _best_response(instance: Instance, level: int, _precision: int) -> Response:
    """Return the retailers' best levels at S_0 = `level`, with the total cost that they give.

    It is cached because several claims go through the same levels of the same instances. The working precision is
    passed only so that it becomes part of the cache's key.
    """
    return best_response(system_at_level(instance, level))


def best_levels(instance: Instance, level: int) -> list[int]:
    """Return each retailer's best level S_i*(S_0) at S_0 = `level`."""
    return _best_response(instance, level, ctx.prec).levels(accept_ties=False)


def best_cost(instance: Instance, level: int) -> arb:
    """Return the long-run cost at S_0 = `level` when each retailer has its best level S_i*(S_0)."""
    return _best_response(instance, level, ctx.prec).cost


def best_level(instance: Instance, lowest: int | None = None) -> int:
    """Return the warehouse's best level S_0* among all S_0 ≥ `lowest`, which is −M+1 if not given."""
    return proven_optimum(instance, 1, lowest)["warehouse"]["base_stock"]


def with_percent_error(value: arb, reference: arb) -> list[arb]:
    """Return the value, the reference, and the percentage by which the value exceeds the reference."""
    return [value, reference, 100 * (value / reference - 1)]


def reading_cost(instance: Instance, replace: Replacements) -> list[arb]:
    """Return the cost by Eq. (2) with some wrong formulas in it, the true cost, and the error in per cent.

    `replace` maps the id of each formula that is read wrongly to the expression that takes its place.
    """
    wrong_cost = ball_model(instance, replace)["eq-2"]()
    true_cost = LeadTimeDemand(instance).total_cost()
    return with_percent_error(wrong_cost, true_cost)


def with_minus_signs(text: str) -> str:
    """Return the text with each hyphen replaced by the minus sign −."""
    return text.replace("-", "−")


def _example_title(level: int) -> str:
    """Return the words that name moqref's worked example at S_0 = `level` in a caption."""
    return with_minus_signs(f"the worked example at S_0 = {level}")


def cost_effect(level: int, replacements: Callable[[], Replacements], caption_ending: str = "") -> Figure:
    """Return a captioned row of the cost under some wrong formulas, the true cost, and the error in per cent.

    The instance is moqref's worked example at S_0 = `level`. `replacements()` gives the wrong expressions by formula
    id, and is called only when the figure is computed.
    """
    caption = f"The cost of {_example_title(level)}{caption_ending}"
    return Figure(caption, EFFECT_LABELS, lambda: reading_cost(example(level), replacements()))


def printed_value(id: str, level: int, *point: int) -> arb:
    """Return the value of the formula `id` as the paper prints it, at the arguments `point`.

    The instance is moqref's worked example at S_0 = `level`.
    """
    formula = FORMULAS[id]
    return ball_model(example(level)).function(formula.symbols, formula.printed)(*point)


def printed_and_true_value(id: str, level: int, *point: int) -> Figure:
    """Return a figure of two values of the formula `id` at the arguments `point`: as printed, and as corrected.

    A figure is a captioned row of numbers in the audit's report. The instance is moqref's worked example at S_0 =
    `level`.
    """
    arguments = ", ".join(f"{symbol} = {value}" for symbol, value in zip(FORMULAS[id].symbols, point, strict=True))
    return Figure(
        with_minus_signs(f"Its value in {_example_title(level)}, for {arguments}"),
        VALUE_LABELS,
        lambda: [printed_value(id, level, *point), ball_model(example(level))[id](*point)],
    )
