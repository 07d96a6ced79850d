"""Cost and service from a family of formulas."""

from typing import Any

from .._base.documents import Document, evaluation
from .._base.instance import sites
from .model import Model

LEAD_TIME = ("lead-time-cost", "on-hand", "backorders", "fill-rate")
POSITIONS = ("position-total", "position-on-hand", "position-backorders", "position-fill-rate")


def formula_evaluation(model: Model, family: tuple[str, str, str, str]) -> Document:
    total, on_hand, backorders, fill_rate = (model[id] for id in family)

    def measures(i: int) -> tuple[Any, Any, Any]:
        if sites(model.instance)[i].demand_rate:
            return on_hand(i), backorders(i), fill_rate(i)
        return on_hand(i), backorders(i), None

    return evaluation(
        model.instance,
        measures,
        total_cost=total(),
        order_probability=model["order-probability"](),
        mean_order_size=model["mean-order-size"](),
        mean_delay=backorders(0) / model.arithmetic.number(model.instance.warehouse.demand_rate),
        stationary=list(model.law),
    )
