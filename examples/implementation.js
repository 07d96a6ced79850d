// A float64 implementation of the lead-time-demand formula, with no dependencies. Test it with:
//
//     moqref check --run "node examples/implementation.js"

"use strict";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, k) => first + k);

// Reading a request. Real numbers arrive as decimal strings, whole numbers as integers.

function number(table, key, lowest, whole) {
  const value = Number(table[key]);
  if (!(value >= lowest) || (whole && !Number.isInteger(value))) throw new RangeError(`bad ${key}`);
  return value;
}

function readSite(table, task, demandRate) {
  return {
    rate: demandRate ?? number(table, "demand_rate", 0),
    lead: number(table, "lead_time", 0, true),
    holding: number(table, "holding_cost", 0),
    backlog: demandRate === undefined ? number(table, "backlog_cost", 0) : 0,
    level: task === "optimize" ? null : number(table, "base_stock", -Infinity, true),
  };
}

function read(instance, task) {
  const retailers = (instance.retailers ?? []).map((table) => readSite(table, task));
  const table = instance.installation ?? instance.warehouse;
  const warehouse = readSite(table, task, instance.warehouse && sum(retailers.map((r) => r.rate)));
  if (!(warehouse.rate > 0)) throw new RangeError("no demand");
  if (!["refined", "s", "two-parameter"].includes(table.policy)) throw new RangeError("bad policy");
  const rule = { moq: number(table, "moq", 1, true), policy: table.policy, upTo: table.order_up_to };
  return { warehouse: { ...warehouse, ...rule }, retailers };
}

// P(D = k), built outward from the mode, because exp(-mean) underflows for heavy demand.
function poisson(mean) {
  const mode = Math.floor(mean);
  const law = new Array(Math.ceil(mean + 12 * Math.sqrt(mean) + 40)).fill(0);
  law[mode] = 1;
  for (let k = mode + 1; k < law.length; k++) law[k] = (law[k - 1] * mean) / k;
  for (let k = mode; k > 0; k--) law[k - 1] = (law[k] * k) / mean;
  const total = sum(law);
  return law.map((p) => p / total);
}

function convolve(a, b) {
  const law = new Array(a.length + b.length - 1).fill(0);
  a.forEach((x, j) => b.forEach((y, k) => (law[j + k] += x * y)));
  return law;
}

// The stationary law by state reduction, which never subtracts. It ends at the state `last`, the one that
// large orders restore, so that heavy demand cannot make a pivot underflow.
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

function chain({ moq, level, policy, upTo, rate }) {
  const reset = policy === "refined" ? Math.max(level, 0) : (upTo ?? level);
  const states = range(level, Math.max(level + moq - 1, reset));
  const demand = poisson(rate);
  const matrix = states.map((y) => {
    const row = new Array(states.length).fill(0);
    demand.forEach((p, d) => (row[(y - d >= level ? y - d : Math.max(y - d + moq, reset)) - level] += p));
    return row;
  });
  const law = stationary(matrix, reset - level);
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

function retailerResult(retailer, owed, totalRate) {
  const own = thin(owed, retailer.rate / totalRate);
  const law = convolve(own, poisson(retailer.rate * (retailer.lead + 1)));
  let level = retailer.level;
  if (level === null) {
    let below = 0;
    level = law.findIndex((p) => (below += p) >= retailer.backlog / (retailer.holding + retailer.backlog));
  }
  const earlier = convolve(own, poisson(retailer.rate * retailer.lead));
  const fill = retailer.rate > 0 ? (over(earlier, level) - over(law, level)) / retailer.rate : null;
  return { base_stock: level, on_hand: over(law, level), backorders: under(law, level), fill_rate: fill };
}

function evaluate({ warehouse, retailers }) {
  const { states, matrix, law, orders } = chain(warehouse);
  const demand = poisson(warehouse.rate * (warehouse.lead + 1));
  const owed = new Array(Math.max(demand.length - states[0], 1)).fill(0);
  states.forEach((y, k) => demand.forEach((p, d) => (owed[Math.max(d - y, 0)] += law[k] * p)));
  const own = { on_hand: sum(states.map((y, k) => law[k] * over(demand, y))), backorders: under(owed, 0) };
  const results = retailers.map((retailer) => retailerResult(retailer, owed, warehouse.rate));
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
  const noDelay = retailers.map((retailer) => retailerResult(retailer, [1], warehouse.rate));
  const floor = sum(retailers.map((r, i) => r.holding * noDelay[i].on_hand + r.backlog * noDelay[i].backorders));
  let best = null;
  for (let level = 1 - warehouse.moq; ; level++) {
    const result = evaluate({ warehouse: { ...warehouse, level }, retailers });
    if (best === null || result.total_cost < best.total_cost) best = result;
    if (level >= 0 && warehouse.holding * result.warehouse.on_hand + floor >= best.total_cost) return best;
  }
}

function answer({ task, instance }) {
  let system;
  try {
    system = read(instance, task);
  } catch (error) {
    return { error: error.message };
  }
  return task === "optimize" ? optimize(system) : evaluate(system);
}

require("node:readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const request = JSON.parse(line);
    console.log(JSON.stringify({ id: request.id, ...answer(request) }));
  });
