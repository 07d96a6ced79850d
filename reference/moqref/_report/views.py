"""The results that are tables, and so can become a data frame or a figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._planning.optimum import Levels, Optimum, PaperBounds
from moqref._results.documents import Document
from moqref._results.notebook import data_frame
from moqref._results.typed import Evaluation, Result, RetailerResult, WarehouseResult

from . import plots, studies
from .tables import PARTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mpmath import mpf
    from pandas import DataFrame


def frame(rows: Sequence[Document], columns: Sequence[str] | None = None) -> DataFrame:
    """A number that is out of float64's range becomes infinite or zero."""
    numeric = [
        {
            key: float(studies.as_decimal(v)) if isinstance(v, str) and not studies.is_text(key) else v
            for key, v in row.items()
        }
        for row in rows
    ]
    return data_frame(numeric, columns)


class Costs(Result):
    retailer_base_stocks: list[int]
    total_cost: mpf
    warehouse_holding_cost: mpf
    retailer_holding_cost: mpf
    backlog_cost: mpf


class SweepRow(Costs):
    """The refined policy at one S_0, and the S policy beside it."""

    base_stock: int
    regime: str
    s_policy: Costs


class SweepOptimum(Result):
    policy: str
    base_stock: int
    total_cost: mpf


@public
class Sweep(Result):
    """The `rows` by S_0, under the law `demand`. It has `to_frame()` and `plot()`.

    `optimum` is the proven one over S_0 >= `edge` for the instance's policy, or None with `keep_levels`.
    """

    edge: int
    optimum: SweepOptimum | None
    keep_levels: bool
    rows: list[SweepRow]
    demand: dict[str, Any]

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each S_0. The S policy's columns start with `s_policy_`."""

        def columns(costs: Document, prefix: str) -> Document:
            levels = {f"retailers[{i}].base_stock": level for i, level in enumerate(costs["retailer_base_stocks"])}
            return {prefix + key: value for key, value in (levels | {key: costs[key] for key in PARTS}).items()}

        return frame(
            [
                {key: row[key] for key in ("base_stock", "regime")}
                | columns(row, "")
                | columns(row["s_policy"], "s_policy_")
                for row in self._document["rows"]
            ]
        )

    def plot(self) -> Figure:
        """Both policies' costs against S_0, as a matplotlib figure."""
        return plots.figure(plots.sweep_chart(self._document))


class PolicyRow(Result):
    """A policy at its best levels. Only `refined` has `paper_bounds`, and only `mean-delay` an `approximate_cost`."""

    policy: str
    total_cost: mpf
    excess: mpf
    regime: str
    warehouse: WarehouseResult
    retailers: list[RetailerResult]
    ties: list[Levels] | None
    reservations: list[str] | None
    paper_bounds: PaperBounds | None
    approximate_cost: mpf | None


class Step(Result):
    """At `lowest` <= X <= `highest`, where None is no end, order a `quantity`, or else up to `order_up_to`."""

    lowest: int | None
    highest: int | None
    quantity: int | None
    order_up_to: int | None


class BestRule(Result):
    """With these S_i, no rule costs less than `lower`, and the one in `steps` costs at most `upper`."""

    lower: mpf
    upper: mpf
    retailer_base_stocks: list[int]
    steps: list[Step]


@public
class Comparison(Result):
    """The four `policies` at their best levels and the `best_rule`, for this `moq` and under the law `demand`.

    It has `to_frame()` and `plot()`.
    """

    moq: int
    policies: list[PolicyRow]
    best_rule: BestRule
    demand: dict[str, Any]

    def __repr__(self) -> str:
        costs = ", ".join(f"{row['policy']}={row['total_cost']}" for row in self._document["policies"])
        return f"Comparison({costs}, best_rule.lower={self._document['best_rule']['lower']})"

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each policy."""
        rows = [
            {key: row[key] for key in ("policy", "total_cost", "excess", "regime")}
            | {"base_stock": None, "order_up_to": None}
            | studies.sites_row(row, ("base_stock", "order_up_to", "fill_rate"))
            for row in self._document["policies"]
        ]
        return frame(rows)

    def plot(self) -> Figure:
        """The order against the position under the best rule and two policies, as a matplotlib figure."""
        return plots.figure(plots.rule_chart(self._document))


class StudyFailure(Result):
    kind: str
    error: str


@public
class Study(Result):
    """The `results` of a `task` over a grid with these `keys`. It has `to_frame()` and `plot()`.

    `failures` is None unless some instances gave no result.
    """

    task: str
    keys: list[str]
    failures: list[StudyFailure] | None

    @property
    def results(self) -> list[Any]:
        """An `Evaluation`, `Optimum` or `Comparison` for each instance, with its `id`, `point` and `instance`."""
        kind = {"evaluate": StudiedEvaluation, "optimize": StudiedOptimum, "compare": StudiedComparison}
        return [kind[self._document["task"]](result) for result in self._document["results"]]

    def __repr__(self) -> str:
        return f"Study(task={self.task}, keys={self.keys}, {len(self._document['results'])} results)"

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each instance, and the columns that `--csv` prints."""
        return frame(*studies.rows(self._document))

    def plot(self) -> Figure:
        """The cost, or each policy's excess, over the varied key, as a matplotlib figure."""
        return plots.figure(studies.chart(self._document))


class Studied(Result):
    id: str
    point: dict[str, Any]
    instance: dict[str, Any]


class StudiedEvaluation(Studied, Evaluation):
    pass


class StudiedOptimum(Studied, Optimum):
    pass


class StudiedComparison(Studied, Comparison):
    pass
