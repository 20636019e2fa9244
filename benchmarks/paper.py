"""Rerun section 4 of Taaffe and Tirumalasetty, and write its tables and figures to reports/paper.

Instances are seeds 1 to 20 of `paper_instance`. Every plan is scored with the exact risk.
"""

import time
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from measuring import ROOT, machine, table

import seasonsim
from seasonsim.engine.threads import one_thread
from seasonsim.model.forecast import Forecast
from seasonsim.model.scenario import resolve
from seasonsim.solvers.one_season.goal import Goal, Solution
from seasonsim.solvers.one_season.normal import NormalSolver
from seasonsim.solvers.one_season.paper import PaperSolver
from seasonsim.solvers.one_season.prospects import exact_prospect
from seasonsim.solvers.one_season.solving import default_critical_profit, forget_solutions, solve

OUT = ROOT / "reports" / "paper"
SIZES, SALVAGES, INSTANCES = (5, 10, 20), (50, 150), 20
# As in the paper, enumeration of 20 markets runs on two instances and without the line search.
ENUMERATED_AT_20 = 2
METHODS = {
    "Enumeration LS": (True, True),
    "Enumeration NLS": (True, False),
    "Heuristic LS": (False, True),
    "Heuristic NLS": (False, False),
    "Exact": None,
}
# The paper's Tables 1 and 2, in the order of METHODS.
PRINTED = {
    ("rm", 5): {"risk": (0.281, 0.288, 0.284, 0.288), "Q": (3052, 3153, 3115, 3051)},
    ("rm", 10): {"risk": (0.1281, 0.1284, 0.127, 0.128), "Q": (5837, 5953, 5829, 5837)},
    ("rm", 20): {"risk": (None, 0.1481, 0.1529, 0.1519), "Q": (None, 12091, 12145, 11650)},
    ("ra", 5): {
        "profit": (36296, 39895, 39895, 34286),
        "risk": (0.1514, 0.1552, 0.1546, 0.1409),
        "Q": (3125, 4514, 4476, 2314),
    },
    ("ra", 10): {
        "profit": (66627, 67073, 66839, 65581),
        "risk": (0.1092, 0.1048, 0.1071, 0.1083),
        "Q": (6714, 6926, 7041, 6582),
    },
    ("ra", 20): {
        "profit": (None, 80963, 80963, 80963),
        "risk": (None, 0.1617, 0.1539, 0.1637),
        "Q": (None, 12419, 12779, 12419),
    },
}
FORMATS = {"profit": ",.0f", "risk": ".4f", "Q": ",.0f", "seconds": ".3f"}


@dataclass(frozen=True)
class Instance:
    """A problem, with the paper's P and alpha and its exact plans."""

    seed: int
    forecast: Forecast
    goals: dict[str, Goal]
    richest: Solution
    safest: Solution

    @property
    def feasible(self) -> bool:
        """Whether any plan meets the paper's alpha."""
        return self.safest.meets(self.goals["ra"])


def profitable_instances(size: int, salvage: float) -> list[Instance]:
    """Return the instances in which SNP serves any market."""
    found = []
    for seed in range(1, INSTANCES + 1):
        instance = seasonsim.paper_instance(size, seed, salvage_value=salvage).replace(seed=seed)
        outlook = resolve(instance).outlook
        forecast, critical = outlook.forecast, default_critical_profit(outlook)
        richest, safest = (solve(forecast, Goal(critical, alpha), seed) for alpha in (1, 0))
        if richest.selection.any():
            goals = {"rm": Goal(critical, 0), "ra": Goal(critical, 0.95 * richest.risk)}
            found.append(Instance(seed, forecast, goals, richest, safest))
    return found


def run(instance: Instance, kind: str, method: tuple[bool, bool] | None) -> dict[str, float]:
    """Solve one instance one way, and score the plan exactly."""
    forecast, goal = instance.forecast, instance.goals[kind]
    forget_solutions()
    started = time.perf_counter()
    if method is None:
        plan = solve(forecast, goal, instance.seed)
    else:
        solver = PaperSolver(forecast, instance.seed, *method)
        plan = solver.least_risk(goal) if kind == "rm" else solver.within_risk(goal)
    taken = time.perf_counter() - started
    prospect = exact_prospect(forecast, plan.selection)
    risk = prospect.risk(plan.quantity, goal.critical_profit)
    return {
        "profit": prospect.expected_profit(plan.quantity),
        "risk": risk,
        "Q": plan.quantity,
        "seconds": taken,
        "over": float(goal.excess(risk)) > 0,
    }


def results_of(instances: list[Instance], kind: str, size: int) -> dict[str, list[dict]]:
    """Run every method, and check that none beats the exact plan."""
    results = {}
    for name, method in METHODS.items():
        chosen = instances
        if size == 20 and method and method[0]:
            chosen = [] if method[1] else instances[:ENUMERATED_AT_20]
        results[name] = [run(each, kind, method) for each in chosen]
    for rows in results.values():
        for row, exact in zip(rows, results["Exact"], strict=False):
            if kind == "rm":
                assert exact["risk"] <= row["risk"] + 1e-9
            else:
                assert row["over"] or exact["profit"] >= row["profit"] - 1e-3
    return results


def rows_of(kind: str, size: int, results: dict[str, list[dict]]) -> list[list[object]]:
    """Return one size's rows: each mean, with the printed figure in brackets."""
    rows: list[list[object]] = [[size, "instances", *map(len, results.values())]]
    if not results["Exact"]:
        return rows
    for measure in [*PRINTED[kind, size], "seconds"]:
        cells = []
        printed = [*PRINTED[kind, size].get(measure, [None] * 4), None]
        for runs, theirs in zip(results.values(), printed, strict=True):
            ours = (
                f"{np.mean([r[measure] for r in runs]):{FORMATS[measure]}}" if runs else "not run"
            )
            cells.append(ours if theirs is None else f"{ours} [{theirs:,}]")
        rows.append([size, measure, *cells])
    if kind == "rm":
        gaps = [
            [row["risk"] - best["risk"] for row, best in zip(runs, results["Exact"], strict=False)]
            for runs in results.values()
        ]
        rows.append(
            [size, "risk above the least", *(f"{np.mean(g):.4f}" if g else "" for g in gaps)]
        )
    else:
        misses = (sum(row["over"] for row in runs) if runs else "" for runs in results.values())
        rows.append([size, "plans over alpha", *misses])
    return rows


def draw_figures(examples: dict[float, Instance]) -> None:
    """Draw the paper's two figures for one instance at each salvage value."""
    first, second = (Figure(figsize=(10, 3.6), layout="constrained") for _ in range(2))
    panels = zip(examples.items(), first.subplots(1, 2), second.subplots(1, 2), strict=True)
    for (salvage, instance), left, right in panels:
        forecast, plan, goal = instance.forecast, instance.richest, instance.goals["rm"]
        prospect, title = (
            exact_prospect(forecast, plan.selection),
            f"Salvage {salvage}, instance {instance.seed}",
        )
        # The paper's Figure 1 has 3,000 realisations.
        sample = PaperSolver(forecast, instance.seed, False, False).prospect(plan.selection)
        _, edges, _ = left.hist(
            sample.profits(plan.quantity)[:3000] / 1000, 50, color="#56B4E9", label="3,000 draws"
        )
        exact = prospect.distribution(plan.quantity, 0).below(1000 * edges)
        left.stairs(3000 * np.diff(exact), edges, color="black", label="Exact")
        left.set(title=title, xlabel="Profit (thousands)", ylabel="Realisations")
        left.legend(frameon=False)

        orders = plan.quantity * np.linspace(0.75, 1.25, 501)
        risks = np.array([prospect.risk(order, goal.critical_profit) for order in orders])
        right.plot(orders, 100 * risks, color="black")
        marks = [
            ("most profit", plan.quantity, "#0072B2"),
            (
                "least risk",
                NormalSolver(forecast).order_for(plan.selection, goal).quantity,
                "#D55E00",
            ),
        ]
        for number, (aim, order, colour) in enumerate(marks, start=1):
            right.axvline(
                order, color=colour, linestyle="--", label=f"Q{number}, {aim}: {order:,.0f}"
            )
        right.set(title=title, xlabel="Order quantity", ylabel="Chance of profit below P (%)")
        right.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False)
    first.suptitle("Figure 1. Profit at the SNP plan, 20 markets")
    second.suptitle("Figure 2. Risk against the order, for the SNP plan's markets")
    first.savefig(OUT / "figure-1.png", dpi=110)
    second.savefig(OUT / "figure-2.png", dpi=110)


def main() -> None:
    """Run everything, and write the page."""
    OUT.mkdir(parents=True, exist_ok=True)
    drawn = {key: profitable_instances(key[1], key[0]) for key in product(SALVAGES, SIZES)}
    counts = [
        (
            salvage,
            size,
            INSTANCES - len(found),
            f"{sum(not each.feasible for each in found)} of {len(found)}",
            f"{np.mean([each.richest.expected_profit for each in found]):,.0f}" if found else "",
        )
        for (salvage, size), found in drawn.items()
    ]
    header = [
        "Salvage",
        "Markets",
        f"Unprofitable, of {INSTANCES}",
        "Alpha infeasible, of the rest",
    ]
    parts = [
        "# The paper's experiments, rerun\n\n"
        f"Written by `python benchmarks/paper.py` ({machine()}). "
        "[What reproduces and what does not](../../docs/paper.md#what-reproduces) reads these "
        "tables.\n\nEach cell is a mean over instances, scored with the exact risk and expected "
        "profit. The figure that Taaffe and Tirumalasetty print follows in square brackets; their "
        "instances are not ours. LS is with line search and NLS without. Unprofitable instances, "
        "where SNP serves no market, are left out, and Table 2 also leaves out those where no plan "
        "meets alpha. Enumeration of 20 markets covers only the first two instances, so compare it "
        "by its risk above the least.\n",
        "## Instances\n",
        table([*header, "Mean SNP profit of the rest"], counts),
    ]
    for salvage, (number, kind) in product(SALVAGES, enumerate(("rm", "ra"), start=1)):
        rows = []
        for size in SIZES:
            instances = [each for each in drawn[salvage, size] if kind == "rm" or each.feasible]
            rows += rows_of(kind, size, results_of(instances, kind, size))
        parts += [f"## Table {number}: {kind.upper()}, salvage {salvage}\n"]
        parts += [table(["Markets", "Measure", *METHODS], rows)]
        print(parts[-2], parts[-1], sep="\n", flush=True)
    draw_figures({salvage: drawn[salvage, 20][0] for salvage in SALVAGES})
    parts += [
        "## Figures\n\nEach panel shows the first profitable instance of 20 markets.\n",
        "![Histograms of profit, with a long left tail and a short right one](figure-1.png)\n",
        "![Risk against the order, with one minimum](figure-2.png)\n",
    ]
    (OUT / "README.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    with one_thread():
        main()
