"""The mutants that pass the suite `latest`, by the reason why they are not wrong. `gaps.py` checks this list."""

# ruff: noqa: E501

EQUIVALENT = {
    "the edit gives the same value for every input that reaches it": [
        "floats.read_site: values[key].denominator == 1 -> values[key].denominator <= 1",
        "floats.read_demand: law.get('law') -> law.get('law', 1)",
        "floats.read_demand: total.ratio >= 1 -> int(total.ratio) >= 1",
        "floats.demand: periods == 0 -> periods <= 0",
        "floats.evaluate: self.resets(head.base_stock)[0] -> self.resets(head.base_stock)[-1]",
        "rationals.stationary: Fraction(y == to) -> int(Fraction(y == to))",
        "rationals.stationary: Fraction(y == to) -> Fraction(float(Fraction(y == to)))",
        "rationals.stationary: Fraction(1) -> int(Fraction(1))",
        "rationals.stationary: Fraction(1) -> Fraction(float(Fraction(1)))",
    ],
    "the mean of demand and its ratio are never 0": [
        "floats.demand: self.law.mean * share -> (self.law.mean or 1) * share",
        "floats.demand: self.law.ratio - 1 -> (self.law.ratio or 1) - 1",
        "floats.demand: ('demand', self.law.mean, self.law.ratio, self.law.table, share, periods) -> ('demand', self.law.mean or 1, self.law.ratio, self.law.table, share, periods)",
        "floats.demand: ('demand', self.law.mean, self.law.ratio, self.law.table, share, periods) -> ('demand', self.law.mean, self.law.ratio or 1, self.law.table, share, periods)",
        "floats.stationary: ('stationary', self.law.mean, self.law.ratio, self.law.table, self.head.moq, gap) -> ('stationary', self.law.mean or 1, self.law.ratio, self.law.table, self.head.moq, gap)",
        "floats.stationary: ('stationary', self.law.mean, self.law.ratio, self.law.table, self.head.moq, gap) -> ('stationary', self.law.mean, self.law.ratio or 1, self.law.table, self.head.moq, gap)",
        "floats.warehouse: self.law.mean -> self.law.mean or 1",
        "floats.retailer: self.law.mean * site.share -> (self.law.mean or 1) * site.share",
    ],
    "a table gains or loses a term below 1e-18": [
        "floats.unbounded_law: len(logs) < mean -> len(logs) <= mean",
        "floats.unbounded_law: logs[-1] > math.log(NEGLIGIBLE) -> logs[-1] >= math.log(NEGLIGIBLE)",
    ],
    "the index -1 is the last state, to which the rule sends that position too": [
        "floats.stationary: before < 0 -> before < -1",
    ],
    "it differs only in an optimum with a retailer's cost of 0, or the warehouse's, which is not unique and so has no golden value": [
        "floats.retailer: site.backlog_cost / (site.holding_cost + site.backlog_cost) -> (site.backlog_cost or 1) / (site.holding_cost + site.backlog_cost)",
        "floats.retailer: site.holding_cost + site.backlog_cost -> (site.holding_cost or 1) + site.backlog_cost",
        "floats.retailer: site.holding_cost + site.backlog_cost -> site.holding_cost + (site.backlog_cost or 1)",
        "floats.at: (site.share, site.lead_time, site.holding_cost, site.backlog_cost, site_level) -> (site.share, site.lead_time, site.holding_cost or 1, site.backlog_cost, site_level)",
        "floats.at: (site.share, site.lead_time, site.holding_cost, site.backlog_cost, site_level) -> (site.share, site.lead_time, site.holding_cost, site.backlog_cost or 1, site_level)",
        "floats.optimize: head.holding_cost * left(demand, level) -> (head.holding_cost or 1) * left(demand, level)",
    ],
    "it differs only at a tie, where there is no golden value": [
        "floats.retailer: need[:level + 1].sum() < critical -> need[:level + 1].sum() <= critical",
        "floats.optimize: head.holding_cost * left(demand, level) > best['total_cost'] -> head.holding_cost * left(demand, level) >= best['total_cost']",
        "floats.optimize: candidate['total_cost'] < best['total_cost'] -> candidate['total_cost'] <= best['total_cost']",
    ],
    "the search only covers more levels, of which none is better": [
        "floats.retailer: 0 -> -1",
        "floats.optimize: head.lead_time + 1 -> (head.lead_time or 1) + 1",
        "floats.optimize: head.lead_time + 1 -> head.lead_time + 2",
        "floats.optimize: head.holding_cost * left(demand, level) -> int(head.holding_cost) * left(demand, level)",
        "rationals.answer: head['lead_time'] + 1 -> head['lead_time'] + 2",
        "rationals.answer: max(demand) * (head['lead_time'] + 1) + 1 -> max(demand) * (head['lead_time'] + 1) + 2",
    ],
    "it differs only in the fill rate of a retailer without demand, which has none": [
        "floats.retailer: self.law.mean * site.share -> self.law.mean * (site.share or 1)",
        "floats.retailer: self.demand(site.share, site.lead_time) -> self.demand(site.share or 1, site.lead_time)",
    ],
    "the reply only leaves out R, or adds the R that the policy implies, and a reply may give any part of the result": [
        "floats.at: head.policy == 'two-parameter' -> head.policy != 'two-parameter'",
    ],
    "no single installation is known whose best R is negative, though that there is none is not proved": [
        "optimize, installation, poisson, two-parameter policy: the search for R starts at 0",
    ],
    "an equation is only scaled, or a redundant one is kept": [
        "rationals.stationary: Fraction(1) -> Fraction(2)",
        "rationals.stationary: 1: -> 0:",
    ],
}
