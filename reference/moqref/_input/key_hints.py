"""The hint in a message about an unknown key is chosen here.

A key with a similar spelling can mean something quite different. So synonyms are tried first, and spelling last.
"""

import re
from collections.abc import Sequence

from moqref._model.text import LONGEST_WORD, suggestion

# For each of moqref's keys, a pattern of its synonyms, in lower case and without spaces or underscores.
_SYNONYMS = {
    "backlog_cost": r"(shortage|stockout|backorder(ing)?|backlogg?(ing)?|penalty)(cost|penalty)?|[pb][0i]?",
    "holding_cost": r"(holding|carrying|storage|inventory)(cost)?|h[0i]?",
    "demand_rate": r"(mean|average|avg|expected|total)?demand(mean)?|(arrival|poisson)?rate|lam(bda)?[0i]?|λ[0i]?",
    "lead_time": r"(shipment|delivery|transit|transport(ation)?|order)(lead)?time|lead|lt|l[0i]?",
    "base_stock": r"basestocklevel|level|s[0i]?",
    "moq": r"min(imum)?order(quantity|qty|size)?|m",
    "total_cost": r"cost|total|(average|mean|expected)cost",
    "stationary": r"alpha|α|pi|(stationary|steadystate)\w*",
    "transition_matrix": r"matrix|transitions?",
}
# Patterns for the parameters of other inventory models, each with the reason why this model has no such key.
_NOT_IN_MODEL = {
    r"(order(ing)?|setup|fixed(order)?)cost|k": "it has no cost per order; only the moq makes orders large",
    r"(purchase|purchasing|variable|transport(ation)?|shipping|transit(holding)?)cost|(unit)?price": (
        "its only costs are holding_cost and backlog_cost"
    ),
    r"\w*(variance|var|deviation|stdev|stddev|std|sd|sigma|cv)|demand(type|distribution)|distribution": (
        "demand is Poisson unless the table [demand] gives it another law, and lead times are fixed"
    ),
    r"lostsales?\w*": "unmet demand waits, at backlog_cost",
    r"\w*capacity|max(imum)?order\w*": "nothing limits an order or the stock",
    r"(batch|lot|pack)size|orderquantity|ordermultiple": "an order may be of any size from moq up",
    r"reorder(point|level)": "the warehouse orders when its position is below base_stock",
    r"review(period|interval)": "stock is reviewed in every period",
    r"discount\w*|horizon": "the cost is the long-run mean per period",
}
# The keys that only some installations have, each with those installations.
_OWNERS = {
    "backlog_cost": "a retailer or a single installation; the warehouse's backorders cost nothing",
    **dict.fromkeys(("moq", "policy", "order_up_to"), "the warehouse or a single installation"),
}
_LEAST_LIKENESS = 0.8  # stricter than usual, since keys that share a word, such as "cost", already look alike


def key_hint(key: str, known: Sequence[str]) -> str:
    """Return a hint to append to a message about a `key` that is not among the `known` keys. It may be empty.

    A synonym gets the right key: "penalty" gives "; did you mean 'backlog_cost'?". If the known keys are those of an
    installation, the hint may say that the key belongs to another installation, or is not in this model. Otherwise it
    names a known key with a similar spelling, or lists them all.
    """
    word = re.sub(r"[\s_.-]", "", key[:LONGEST_WORD].lower())
    intended_key = next((name for name, synonyms in _SYNONYMS.items() if re.fullmatch(synonyms, word)), key)
    if intended_key in known:
        return f"; did you mean '{intended_key}'?"
    describes_installation = "holding_cost" in known
    if describes_installation:
        if intended_key in _OWNERS:
            return f"; {intended_key} belongs to {_OWNERS[intended_key]}"
        for pattern, reason in _NOT_IN_MODEL.items():
            if re.fullmatch(pattern, word):
                return f"; it is not in this model: {reason}"
    return suggestion(key, known, likeness=_LEAST_LIKENESS)
