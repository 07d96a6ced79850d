"""Proven reference values for Shen, Tian and Zhu (2019): a warehouse with a minimum order quantity.

The names in `__all__` are the stable interface. They load on first use, so importing moqref costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._api.audit import audit, audit_formula
    from ._api.conformance import check
    from ._api.costs import compare, evaluate, optimize, simulate, sweep
    from ._api.derivations import derive
    from ._api.fixtures import golden
    from ._api.instances import load, load_all
    from ._api.levels import show
    from ._api.studies import study
    from ._api.values import value
    from ._api.verification import verify
    from ._audit.finding import Audit, Finding
    from ._audit.proofs.walkthrough import FormulaDerivation
    from ._audit.values import Values
    from ._edge.closed_forms import Derivation
    from ._engines.simulator.simulation import Simulation
    from ._golden.check.report import Report
    from ._golden.fixtures.batch import Fixture
    from ._golden.fixtures.verification import Verification
    from ._model.errors import DisagreementError, InputError, MoqrefError, PrecisionError
    from ._model.instance import Instance
    from ._planning.optimum import Optimum
    from ._report.level_tables import LevelTables
    from ._report.views import Comparison, Study, Sweep
    from ._results.typed import Evaluation

_HOMES = {
    "_api.audit": "audit audit_formula",
    "_api.conformance": "check",
    "_api.costs": "compare evaluate optimize simulate sweep",
    "_api.derivations": "derive",
    "_api.fixtures": "golden",
    "_api.instances": "load load_all",
    "_api.levels": "show",
    "_api.studies": "study",
    "_api.values": "value",
    "_api.verification": "verify",
    "_audit.finding": "Audit Finding",
    "_audit.values": "Values",
    "_model.errors": "DisagreementError InputError MoqrefError PrecisionError",
    "_model.instance": "Instance",
    "_results.typed": "Evaluation",
    "_golden.check.report": "Report",
    "_golden.fixtures.batch": "Fixture",
    "_golden.fixtures.verification": "Verification",
    "_edge.closed_forms": "Derivation",
    "_planning.optimum": "Optimum",
    "_audit.proofs.walkthrough": "FormulaDerivation",
    "_report.level_tables": "LevelTables",
    "_report.views": "Comparison Study Sweep",
    "_engines.simulator.simulation": "Simulation",
}

__all__ = [
    "Audit", "Comparison", "Derivation", "DisagreementError", "Evaluation", "Finding", "Fixture", "FormulaDerivation",
    "InputError", "Instance", "LevelTables", "MoqrefError", "Optimum", "PrecisionError", "Report", "Simulation",
    "Study", "Sweep", "Values", "Verification",
    "audit", "audit_formula", "check", "compare", "derive", "evaluate", "golden", "load", "load_all", "optimize",
    "show", "simulate", "study", "sweep", "value", "verify",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module 'moqref' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
