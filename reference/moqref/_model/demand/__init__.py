"""The laws of demand.

One period's total demand has the law, periods are independent, and each unit is retailer i's with probability θ_i.
To add a law, derive a class from `DemandLaw` and enter it in `LAWS`. Other code asks a law, and never tests its type.
"""

from .law import DemandLaw, Field, LawRecords
from .negative_binomial import NegativeBinomial, Poisson
from .table import Table

LAWS: dict[str, type[DemandLaw]] = {law.name: law for law in (Poisson, Table, NegativeBinomial)}

__all__ = ["LAWS", "DemandLaw", "Field", "LawRecords", "NegativeBinomial", "Poisson", "Table"]
