"""This module has the typed results of sweep, compare and study, which can become a data frame or a figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._planning.optimum import Levels, Optimum, PaperBounds
from moqref._results.documents import Document
from moqref._results.notebook import data_frame
from moqref._results.typed import Evaluation, Result, RetailerResult, WarehouseResult

from . import plots, studies
from .tables import COST_KEYS

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mpmath import mpf
    from pandas import DataFrame


def _numeric_frame(rows: Sequence[Document], columns: Sequence[str] | None = None) -> DataFrame:
    """Return the rows as a pandas frame, in which the numbers that were given as strings have become floats.

    A number that is out of float64's range becomes infinite or zero.
    """

    def float_if_number(column: str, value: Any) -> Any:
        """Return a string as a float, unless its column holds words. Any other value is returned as it is."""
        if isinstance(value, str) and not studies.is_text_column(column):
            return float(studies.as_decimal(value))
        return value

    numeric_rows = [{column: float_if_number(column, value) for column, value in row.items()} for row in rows]
    return data_frame(numeric_rows, columns)


def _levels_and_costs(costs: Document, prefix: str) -> Document:
    """Return one policy's S_i, total cost, and holding and backlog costs at one S_0, as a flat dict.

    Each key starts with `prefix`, as in "s_policy_total_cost" or "s_policy_retailers[0].base_stock".
    """
    cells = {f"{prefix}retailers[{i}].base_stock": level for i, level in enumerate(costs["retailer_base_stocks"])}
    return cells | {prefix + key: costs[key] for key in COST_KEYS}


class Costs(Result):
    """A policy's cost per period at one S_0, with its three parts and the retailers' levels S_i."""

    retailer_base_stocks: list[int]
    total_cost: mpf
    warehouse_holding_cost: mpf
    retailer_holding_cost: mpf
    backlog_cost: mpf


class SweepRow(Costs):
    """The costs of the refined policy at one S_0, with those of the S policy in `s_policy`.

    `regime` says where S_0 lies: "below-edge", at the "edge" -M+1, else "negative" or "non-negative".
    """

    base_stock: int
    regime: str
    s_policy: Costs


class SweepOptimum(Result):
    """The best S_0 from -M+1 up under the named `policy`, and its cost per period."""

    policy: str
    base_stock: int
    total_cost: mpf


@public
class Sweep(Result):
    """The result of `sweep`: the costs of the refined policy and the S policy, in `rows`, one row for each S_0.

    `edge` is -M+1. `optimum` is the proven optimum over S_0 >= `edge` for the instance's policy. It is None if the
    search for it was refused, or with `keep_levels`, which means that every row uses the instance's own S_i.
    `demand` describes the law of demand. The result has `to_frame()` and `plot()`.
    """

    edge: int
    optimum: SweepOptimum | None
    keep_levels: bool
    rows: list[SweepRow]
    demand: dict[str, Any]

    def to_frame(self) -> DataFrame:
        """Return a pandas frame with a row for each S_0. The S policy's columns start with `s_policy_`."""
        rows = [
            {"base_stock": row["base_stock"], "regime": row["regime"]}
            | _levels_and_costs(row, prefix="")
            | _levels_and_costs(row["s_policy"], prefix="s_policy_")
            for row in self._document["rows"]
        ]
        return _numeric_frame(rows)

    def plot(self) -> Figure:
        """Return a matplotlib figure of the costs of the refined policy and the S policy against S_0."""
        return plots.figure(plots.sweep_chart(self._document))


class PolicyRow(Result):
    """One policy of a comparison, at its best levels. `excess` is (its cost) / (the best rule's cost) - 1.

    Only the row "refined" has `paper_bounds`. The row "mean-delay" has the levels that the mean-delay approximation
    would choose, at their true cost. Only it has `approximate_cost`, the cost that the approximation predicts.
    """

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
    """One piece of an ordering rule: what is ordered at the inventory positions X from `lowest` to `highest`.

    An end of None is unbounded. The rule orders the fixed `quantity`, or if that is None, up to `order_up_to`.
    """

    lowest: int | None
    highest: int | None
    quantity: int | None
    order_up_to: int | None


class BestRule(Result):
    """The cheapest of all ordering rules that respect the minimum order quantity, with bounds on its cost.

    With the S_i in `retailer_base_stocks`, no rule costs less than `lower`, and the rule in `steps` costs at most
    `upper`.
    """

    lower: mpf
    upper: mpf
    retailer_base_stocks: list[int]
    steps: list[Step]


@public
class Comparison(Result):
    """The result of `compare`: four `policies` at their best levels, and the `best_rule` of all ordering rules.

    A policy's excess cost is (its cost) / (the best rule's cost) - 1. `moq` is M, and `demand` describes the law of
    demand. The result has `to_frame()` and `plot()`.
    """

    moq: int
    policies: list[PolicyRow]
    best_rule: BestRule
    demand: dict[str, Any]

    def __repr__(self) -> str:
        """Return one line with each policy's total cost and the lower bound on the best rule's cost."""
        costs = ", ".join(f"{row['policy']}={row['total_cost']}" for row in self._document["policies"])
        return f"Comparison({costs}, best_rule.lower={self._document['best_rule']['lower']})"

    def to_frame(self) -> DataFrame:
        """Return a pandas frame with a row for each policy: its cost, excess cost, levels and fill rates."""
        rows = []
        for policy in self._document["policies"]:
            row = {key: policy[key] for key in ("policy", "total_cost", "excess", "regime")}
            row |= {"base_stock": None, "order_up_to": None}  # so that every row has both columns, in this order
            row |= studies.flatten_sites(policy, ("base_stock", "order_up_to", "fill_rate"))
            rows.append(row)
        return _numeric_frame(rows)

    def plot(self) -> Figure:
        """Return a matplotlib figure of the order quantity against the inventory position.

        It has a line each for the best rule, the two-parameter policy and the refined policy.
        """
        return plots.figure(plots.rule_chart(self._document))


class StudyFailure(Result):
    """Why one instance of a study gave no result: the `kind` of error, and its message in `error`."""

    kind: str
    error: str


@public
class Study(Result):
    """The `results` of one `task` (evaluate, optimize or compare) on many instances, or on a grid of parameter values.

    `keys` names the parameters that the grid varies. `failures` is None unless some instances gave no result. A study
    has `to_frame()` and `plot()`.
    """

    task: str
    keys: list[str]
    failures: list[StudyFailure] | None

    @property
    def results(self) -> list[Any]:
        """Return an `Evaluation`, `Optimum` or `Comparison` for each instance, according to the study's task.

        Each also has the instance's `id`, the `instance` itself, and `point`, its values of the varied parameters.
        """
        class_of_task = {"evaluate": StudiedEvaluation, "optimize": StudiedOptimum, "compare": StudiedComparison}
        result_class = class_of_task[self._document["task"]]
        return [result_class(result) for result in self._document["results"]]

    def __repr__(self) -> str:
        """Return one line with the task, the varied parameters and the number of results."""
        return f"Study(task={self.task}, keys={self.keys}, {len(self._document['results'])} results)"

    def to_frame(self) -> DataFrame:
        """Return a pandas frame with a row for each instance, and the columns that `--csv` prints."""
        return _numeric_frame(*studies.rows_and_columns(self._document))

    def plot(self) -> Figure:
        """Return a matplotlib figure of the cost, or of each policy's excess cost, across the study's instances.

        The excess cost, shown for the task compare, is the percentage by which a policy costs more than the best of all
        ordering rules.
        """
        return plots.figure(studies.chart(self._document))


class Studied(Result):
    """What a study adds to each result: the `id`, the `instance`, and in `point` the values of the varied keys."""

    id: str
    point: dict[str, Any]
    instance: dict[str, Any]


class StudiedEvaluation(Studied, Evaluation):
    """The evaluation of one instance of a study."""


class StudiedOptimum(Studied, Optimum):
    """The optimum of one instance of a study."""


class StudiedComparison(Studied, Comparison):
    """The comparison of policies for one instance of a study."""
