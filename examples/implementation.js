// A float64 implementation of the lead-time-demand formula, for any law of demand and with no dependencies.
// Test it with:
//
//     moqref check --run "node examples/implementation.js"

"use strict";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, k) => first + k);

// Reading a request. Real numbers arrive as decimal strings, whole numbers as integers.

function number(table, key, lowest, whole) {
  const [above, below = 1] = String(table[key]).split("/");
  const value = above / below;
  if (!(value >= lowest && value < Infinity) || (whole && !Number.isInteger(value))) throw new RangeError(`bad ${key}`);
  return value;
}

function requireOne(values, name) {
  if (Math.abs(sum(values) - 1) > 1e-12) throw new RangeError(`the ${name} do not add up to 1`);
}

// The law of one period's total demand: a `table` of probabilities, or else the `ratio` of variance to mean.
function readLaw(demand = { law: "poisson" }) {
  const keys = { poisson: [""], "negative-binomial": ["variance_to_mean"], table: ["probabilities", "history"] };
  const given = Object.keys(demand).filter((key) => key !== "law");
  if (!keys[demand.law]?.includes(given.join())) throw new RangeError("bad law");
  if (demand.law !== "table") return { ratio: demand.law === "poisson" ? 1 : number(demand, "variance_to_mean", 1) };
  const list = demand.history ?? demand.probabilities;
  const values = list.map((_, k) => number(list, k, 0, "history" in demand));
  const frequency = (k) => values.filter((value) => value === k).length / values.length;
  const table = demand.history ? range(0, Math.max(0, ...values)).map(frequency) : values;
  requireOne(table, "probabilities");
  return { table, mean: sum(table.map((p, k) => p * k)) };
}

// Under a table, a site may give its share of the mean in place of a rate, and an installation needs neither.
function readRates(tables, law, isAlone) {
  const rate = (table) => {
    if ("share" in table) return number(table, "share", 0) * law.mean;
    return isAlone && law.table && !("demand_rate" in table) ? law.mean : number(table, "demand_rate", 0);
  };
  const rates = tables.map(rate);
  if (!(sum(rates) > 0)) throw new RangeError("no demand");
  if (law.table) requireOne(rates.map((own) => own / law.mean), "shares");
  return rates;
}

function readSite(table, task, rate, pays) {
  return {
    rate,
    lead: number(table, "lead_time", 0, true),
    holding: number(table, "holding_cost", 0),
    backlog: pays ? number(table, "backlog_cost", 0) : 0,
    level: task === "optimize" ? null : number(table, "base_stock", -Infinity, true),
  };
}

function read(instance, task) {
  const { installation, retailers = [] } = instance;
  if (installation && (instance.warehouse || instance.retailers)) throw new RangeError("an installation stands alone");
  const table = installation ?? instance.warehouse;
  const law = readLaw(instance.demand);
  const rates = readRates(installation ? [table] : retailers, law, !!installation);
  const warehouse = readSite(table, task, sum(rates), !!installation);
  if (!["refined", "s", "two-parameter"].includes(table.policy)) throw new RangeError("bad policy");
  if (table.policy !== "two-parameter" && "order_up_to" in table) throw new RangeError("bad order_up_to");
  const hasReset = table.policy === "two-parameter" && task === "evaluate";
  const upTo = hasReset ? number(table, "order_up_to", warehouse.level, true) : undefined;
  return {
    warehouse: { ...warehouse, moq: number(table, "moq", 1, true), policy: table.policy, upTo, law },
    retailers: retailers.map((retailer, i) => readSite(retailer, task, rates[i], true)),
  };
}

// P(D = k) by the ratios of its terms, built outward from the mean, because P(D = 0) underflows for heavy demand.
// A ratio of 1 gives Poisson's law.
function negativeBinomial(mean, ratio) {
  const middle = Math.floor(mean);
  const step = (k) => (mean + k * (ratio - 1)) / (ratio * (k + 1));
  const law = new Array(Math.ceil(mean + 12 * Math.sqrt(mean * ratio) + 40 * ratio)).fill(0);
  law[middle] = 1;
  for (let k = middle + 1; k < law.length; k++) law[k] = law[k - 1] * step(k - 1);
  for (let k = middle; k > 0; k--) law[k - 1] = law[k] / step(k - 1);
  const total = sum(law);
  return law.map((p) => p / total);
}

// The law of so many periods' demand at a site, which has each unit of the warehouse's with a fixed probability.
function demandAt(site, periods, { law, rate }) {
  const share = site.rate / rate;
  if (!law.table) return negativeBinomial(site.rate * periods, 1 + share * (law.ratio - 1));
  const own = thin(law.table, share);
  return range(1, periods).reduce((total) => convolve(total, own), [1]);
}

function convolve(a, b) {
  const law = new Array(a.length + b.length - 1).fill(0);
  a.forEach((x, j) => b.forEach((y, k) => (law[j + k] += x * y)));
  return law;
}

// A state that the chain can reach from every other. There is none if it has several closed classes.
function anchor(matrix, likeliest) {
  for (const state of [likeliest, ...matrix.keys()]) {
    const found = new Set([state]);
    for (const b of found) matrix.forEach((row, a) => row[b] > 0 && found.add(a));
    if (found.size === matrix.length) return state;
  }
  throw new RangeError("the position has several closed classes");
}

// The stationary law by state reduction, which never subtracts. It ends at the state `last`, if possible the one
// that large orders restore, so that heavy demand cannot make a pivot underflow.
function stationary(matrix, last) {
  const order = [last, ...range(0, matrix.length - 1).filter((k) => k !== last)];
  const p = order.map((a) => Float64Array.from(order, (b) => matrix[a][b]));
  for (let n = p.length - 1; n > 0; n--) {
    const leaves = sum(p[n].subarray(0, n));
    for (let a = 0; a < n; a++) {
      const [row, pivot, weight] = [p[a], p[n], (p[a][n] /= leaves)];
      if (weight > 0) for (let b = 0; b < n; b++) row[b] += weight * pivot[b];
    }
  }
  const law = new Array(p.length).fill(1);
  for (let n = 1; n < p.length; n++) law[order[n]] = sum(range(0, n - 1).map((a) => law[order[a]] * p[a][n]));
  const total = sum(law);
  return law.map((weight) => weight / total);
}

function chain(warehouse) {
  const { moq, level, policy, upTo } = warehouse;
  const reset = policy === "refined" ? Math.max(level, 0) : (upTo ?? level);
  const states = range(level, Math.max(level + moq - 1, reset));
  const demand = demandAt(warehouse, 1, warehouse);
  const matrix = states.map((y) => {
    const row = new Array(states.length).fill(0);
    demand.forEach((p, d) => (row[(y - d >= level ? y - d : Math.max(y - d + moq, reset)) - level] += p));
    return row;
  });
  const law = stationary(matrix, anchor(matrix, reset - level));
  const orders = sum(law.map((p, k) => p * sum(demand.slice(k + 1))));
  return { states, matrix, law, orders };
}

const over = (law, level) => sum(law.map((p, k) => p * Math.max(level - k, 0)));
const under = (law, level) => sum(law.map((p, k) => p * Math.max(k - level, 0)));

// Each unit that the warehouse owes is this retailer's with probability `share`.
function thin(owed, share) {
  return owed.reduceRight((law, p) => {
    const next = convolve(law, [1 - share, share]);
    next[0] += p;
    return next;
  }, [0]);
}

function retailerResult(retailer, owed, warehouse) {
  const own = thin(owed, retailer.rate / warehouse.rate);
  const law = convolve(own, demandAt(retailer, retailer.lead + 1, warehouse));
  let level = retailer.level;
  if (level === null) {
    let below = 0;
    level = law.findIndex((p) => (below += p) >= retailer.backlog / (retailer.holding + retailer.backlog));
  }
  const earlier = convolve(own, demandAt(retailer, retailer.lead, warehouse));
  const fill = retailer.rate > 0 ? (over(earlier, level) - over(law, level)) / retailer.rate : null;
  return { base_stock: level, on_hand: over(law, level), backorders: under(law, level), fill_rate: fill };
}

function evaluate({ warehouse, retailers }) {
  const { states, matrix, law, orders } = chain(warehouse);
  const demand = demandAt(warehouse, warehouse.lead + 1, warehouse);
  const owed = new Array(Math.max(demand.length - states[0], 1)).fill(0);
  states.forEach((y, k) => demand.forEach((p, d) => (owed[Math.max(d - y, 0)] += law[k] * p)));
  const own = { on_hand: sum(states.map((y, k) => law[k] * over(demand, y))), backorders: under(owed, 0) };
  const results = retailers.map((retailer) => retailerResult(retailer, owed, warehouse));
  const cost = (site, result) => site.holding * result.on_hand + site.backlog * result.backorders;
  return {
    total_cost: cost(warehouse, own) + sum(retailers.map((retailer, i) => cost(retailer, results[i]))),
    warehouse: {
      ...own,
      base_stock: warehouse.level,
      order_probability: orders,
      mean_delay: own.backorders / warehouse.rate,
      states,
      stationary: law,
      ...(states.length <= 50 && { transition_matrix: matrix }),
    },
    retailers: results,
  };
}

// The cost is not unimodal in S_0, so try each level until the warehouse's stock alone costs too much.
function optimize({ warehouse, retailers }) {
  if (warehouse.moq > 100 || warehouse.policy === "two-parameter") return { unsupported: true };
  const noDelay = retailers.map((retailer) => retailerResult(retailer, [1], warehouse));
  const floor = sum(retailers.map((r, i) => r.holding * noDelay[i].on_hand + r.backlog * noDelay[i].backorders));
  let best = null;
  for (let level = 1 - warehouse.moq; ; level++) {
    const result = evaluate({ warehouse: { ...warehouse, level }, retailers });
    if (best === null || result.total_cost < best.total_cost) best = result;
    if (level >= 0 && warehouse.holding * result.warehouse.on_hand + floor >= best.total_cost) return best;
  }
}

function answer({ task, instance }) {
  try {
    return (task === "optimize" ? optimize : evaluate)(read(instance, task));
  } catch (error) {
    return { error: error.message };
  }
}

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const request = JSON.parse(line);
    console.log(JSON.stringify({ id: request.id, ...answer(request) }));
  });
