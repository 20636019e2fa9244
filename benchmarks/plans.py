"""How near is each firm's own plan to a full solve, over every mix of settings?

Each mix is simulated under SNP, RA and RM. Some firms' plans in later seasons are then set beside
what the same policy advises when it solves that one firm in full. Both are scored here, on fresh
draws from the firm's forecast, by arithmetic that shares nothing with the planner.

It runs on any release from 1.7 on: put that release first on PYTHONPATH.
"""

import argparse
import json
import warnings
from itertools import product as every
from pathlib import Path

import numpy as np

import seasonsim
from seasonsim.model.situations import each_firm

AXES = {
    "demand": ("normal", "gamma", "lost sales", "counts"),
    "learning": (False, True),
    "stock": (False, True),
    "rules": (False, True),
    "budget": (False, True),
    "products": (1, 3),
}
MARKETS, SEASONS, FUTURES, DRAWS = 6, 4, 1000, 20_000
# The firms that are solved in full: so many from each of these seasons.
FIRMS, CHECKED = 2, (2, 4)
LIMIT = 0.2


def firm(seed, demand, learning, stock, rules, budget, products):
    """Return a random firm with this mix of settings."""
    random, goods, rows, margin, cost_of_sales = np.random.default_rng(seed), [], [], 0, 0
    markups = random.uniform(1.25, 2.3, MARKETS)
    size = 0.04 if demand == "counts" else 1
    for position, cost in enumerate(random.uniform(5, 40, products).round(2)):
        means = size * random.uniform(100, 500, MARKETS)
        good = {"name": f"product {position}", "unit_cost": cost, "salvage_value": 0.3 * cost}
        good["expedite_cost"] = cost * random.uniform(1.4, 2.6)
        if stock:
            good |= {"carry_over": 0.7, "holding_cost": cost / 20}
        if rules:
            good |= {"minimum_order": round(0.3 * means.sum()), "pack_size": round(60 * size)}
        goods.append(good)
        for market, (markup, mean) in enumerate(zip(markups, means, strict=True)):
            row = {"name": f"market {market}", "product": good["name"], "price": cost * markup}
            row |= {"mean": mean, "sd": mean * random.uniform(0.15, 0.3)}
            if demand == "counts":
                row |= {"distribution": "negative_binomial", "sd": np.sqrt(3 * mean)}
            elif demand != "normal":
                row |= {"distribution": "gamma", "sd": 1.6 * row["sd"]}
            if demand == "lost sales" and market % 3:
                row["shortage"] = "lost"
            rows.append(row)
            margin, cost_of_sales = margin + (markup - 1) * cost * mean, cost_of_sales + cost * mean
    fixed = random.uniform(0.01, 0.08, MARKETS) * margin
    cash = random.uniform(0.15, 0.35) * cost_of_sales if budget else 20 * cost_of_sales
    return seasonsim.Scenario(
        seasons=SEASONS,
        products=goods,
        markets=[row | {"fixed_cost": fixed[at % MARKETS]} for at, row in enumerate(rows)],
        firm={"opening_cash": cash, "overhead": (0.25 if budget else 0.42) * margin},
        terms={"deposit": 0.5 * budget},
        demand={"correlation": 0.3, "drift": 0.3 * learning}
        | ({"product_correlation": 0.5} if products > 1 else {}),
    )


class Watched:
    """A built-in policy, which notes a few firms' plans beside its advice for each."""

    def __init__(self, settings):
        self.settings, self.seen = settings, []

    def prepare(self, outlook):
        self.policy = self.settings.prepare(outlook)
        return self

    def decide(self, situations):
        plans = self.policy.decide(situations)
        if situations.season in CHECKED and len(situations) > FUTURES / 4:
            for row, situation in zip(range(FIRMS), each_firm(situations), strict=False):
                self.seen.append((situation, own_plan(plans, row)))
        return plans


def own_plan(plans, row):
    """Return one firm's plan, from the answer for a block."""
    if isinstance(plans, seasonsim.Plan):
        return plans
    plan = plans.options[int(np.asarray(plans.choice)[row])]
    if plans.quantity is None:
        return plan
    return seasonsim.Plan(plan.markets, np.asarray(plans.quantity)[row], plan.feasible)


def profits(situation, plan):
    """Return a plan's profit in each of many draws. A shortfall hits the cheapest market first."""
    forecast = situation.forecast
    normals = np.random.default_rng(0).standard_normal((forecast.demand.dimensions, DRAWS))
    served = np.array([market in plan.markets for market, _ in forecast.rows])
    demand = forecast.scale * forecast.demand.draw(normals) * served[:, None]
    total = forecast.prices @ demand - forecast.fixed_costs @ served - forecast.overhead
    for name, span in zip(forecast.products, forecast.spans, strict=True):
        own = situation.products[name]
        goods, part = own.forecast.product, own.forecast
        units = own.stock + (plan.quantities[name] if plan.quantities else plan.quantity)
        left = units - demand[span].sum(axis=0)
        kept = goods.carry_over * (goods.unit_cost - goods.holding_cost)
        total += (kept + (1 - goods.carry_over) * goods.salvage_value) * np.maximum(left, 0)
        total -= goods.unit_cost * units
        short, costs = np.maximum(-left, 0), part.prices + part.shortage_penalties
        costs = np.where(part.loses_sales, costs, goods.expedite_cost)
        for row in np.argsort(costs):
            unmet = np.minimum(short, np.maximum(demand[span][row], 0))
            total, short = total - costs[row] * unmet, short - unmet
    return total


def measure(scenario):
    """Return what each checked firm gives up against a full solve, and the simulated figures."""
    policies = {
        "snp": Watched(seasonsim.SNP(critical_profit=0)),
        "ra": Watched(seasonsim.RA(critical_profit=0, alpha=LIMIT)),
        "rm": Watched(seasonsim.RM(critical_profit=0)),
    }
    result = seasonsim.compare(scenario, policies, replications=FUTURES, workers=1)
    found = {name: [] for name in ("SNP", "RM", "RA's risk", "RA's profit")}
    for name, watched in policies.items():
        for situation, plan in watched.seen:
            advice = watched.policy.advise(situation).plan
            own, full = profits(situation, plan), profits(situation, advice)
            # Before overhead, so that a firm near break-even does not divide by nothing.
            earned = max(full.mean() + situation.forecast.overhead, 1e-9)
            given_up = (full.mean() - own.mean()) / earned
            if name == "snp":
                found["SNP"].append(given_up)
            elif name == "rm":
                found["RM"].append(np.mean(own < 0) - np.mean(full < 0))
            elif plan.feasible:
                found["RA's risk"].append(np.mean(own < 0) - LIMIT)
                found["RA's profit"] += [given_up] if advice.feasible else []
    simulated = {
        name: [result[name].total_profit.estimate, result[name].loss_share.estimate]
        for name in policies
    }
    return found, simulated


def main() -> None:
    """Print the median and the worst of each shortfall, overall and by setting."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the random firms")
    parser.add_argument("--every", type=int, default=1, help="run only every so many mixes")
    parser.add_argument("--save", type=Path, help="a JSON file for each mix's figures")
    given = parser.parse_args()
    warnings.simplefilter("ignore", seasonsim.SeasonsimWarning)
    mixes = [dict(zip(AXES, values, strict=True)) for values in every(*AXES.values())]
    runs = [
        (mix, *measure(firm([given.seed, number], **mix)))
        for number, mix in list(enumerate(mixes))[:: given.every]
    ]
    if given.save:
        given.save.write_text(json.dumps(runs))
    groups = {"All": runs}
    for axis, values in AXES.items():
        for value in values if axis == "demand" else values[1:]:
            name = axis if value is True else f"{value} {axis}" if axis == "products" else value
            groups[name] = [run for run in runs if run[0][axis] == value]
    print("| Firms | SNP's profit given up | RM's added risk | RA's risk over its limit", end="")
    print(" | RA's profit given up |\n| --- | --- | --- | --- | --- |")
    for name, group in groups.items():
        cells = [[x for run in group for x in run[1][key]] or [np.nan] for key in runs[0][1]]
        print(f"| {name} |", *(f"{np.median(each):.1%}, {max(each):.1%} |" for each in cells))
    print("Each cell has the median and the worst. Risks are in percentage points.")


if __name__ == "__main__":
    main()
