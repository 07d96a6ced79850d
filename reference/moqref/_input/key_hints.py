"""What to say about an unknown key. A near spelling can mean something else, so meanings come first."""

import re
from collections.abc import Sequence

from moqref._model.text import suggestion

# Other names of our keys, without spaces or underscores.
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
# What other models have and this one lacks.
_ABSENT = {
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
_ELSEWHERE = {
    "backlog_cost": "a retailer or a single installation; the warehouse's backorders cost nothing",
    **dict.fromkeys(("moq", "policy", "order_up_to"), "the warehouse or a single installation"),
}


def key_hint(key: str, known: Sequence[str]) -> str:
    """The end of a message about a key that is not among `known`."""
    word = re.sub(r"[\s_.-]", "", key[:100].lower())
    meant = next((ours for ours, pattern in _SYNONYMS.items() if re.fullmatch(pattern, word)), key)
    if meant in known:
        return f"; did you mean '{meant}'?"
    if "holding_cost" in known:
        if meant in _ELSEWHERE:
            return f"; {meant} belongs to {_ELSEWHERE[meant]}"
        for pattern, reason in _ABSENT.items():
            if re.fullmatch(pattern, word):
                return f"; it is not in this model: {reason}"
    return suggestion(key, known, likeness=0.8)
