"""Time the exact solver, alone and beside the paper's methods, and check that it is never worse."""

from functools import partial

import numpy as np
from measuring import TWENTY_MARKETS, machine, seconds, table

import seasonsim
from seasonsim.model.scenario import resolve
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import default_critical_profit, solve

INSTANCES = 10


def prove(scenario: seasonsim.Scenario, with_ra: bool) -> None:
    """Solve SNP and RM, and RA if asked, to proven optimality."""
    outlook = resolve(scenario).outlook
    forecast, critical = outlook.forecast, default_critical_profit(outlook)
    plans = [solve(forecast, Goal(critical, alpha), 1) for alpha in (1, 0)]
    if with_ra:
        plans.append(solve(forecast, Goal(critical, (plans[0].risk + plans[1].risk) / 2), 1))
    assert all(plan.proven for plan in plans)


def proofs() -> str:
    """Return the time to prove plans over 20 markets."""
    firm = seasonsim.Firm(opening_cash=0, overhead=40_000)
    drawn = [seasonsim.paper_instance(20, n + 1, salvage_value=150, firm=firm) for n in range(20)]
    groups = {
        "`twenty-markets`": [seasonsim.load_scenario(TWENTY_MARKETS)],
        "20 random instances": drawn,
        "The same, correlation 0.3": [each.replace(demand={"correlation": 0.3}) for each in drawn],
    }
    rows = []
    for name, scenarios in groups.items():
        times = [
            [seconds(partial(prove, each, ra), 2) for each in scenarios] for ra in (False, True)
        ]
        rows.append((name, *(f"{np.median(each):.2f} ({max(each):.2f})" for each in times)))
    return table(["Seconds: median (worst)", "RM", "SNP, RA and RM"], rows)


def beside_the_paper(size: int) -> str:
    """Return each RM method's time and exact risk on profitable instances."""
    methods = {"exact": {}} | {
        f"`{method}`, {'with' if search else 'no'} line search": {
            "method": method,
            "line_search": search,
        }
        for method in ("paper", "paper-enumeration")
        for search in (True, False)
    }
    drawn = (seasonsim.paper_instance(size, n + 1, salvage_value=150) for n in range(1000))
    profitable = (each for each in drawn if seasonsim.plan(each, ["snp"])["snp"].markets)
    scenarios = [next(profitable) for _ in range(INSTANCES)]
    times, risks = {}, {}
    for name, how in methods.items():
        jobs = [partial(seasonsim.plan, each, [seasonsim.RM(**how)]) for each in scenarios]
        results: list = []
        times[name] = sum(seconds(lambda job=job, kept=results: kept.append(job())) for job in jobs)
        risks[name] = np.array([result["rm"].risk for result in results])
        assert np.all(risks["exact"] <= risks[name] + 1e-9), f"{name} beat the exact solver"
    rows = [
        (
            name,
            f"{times[name] / times['exact']:.1f}",
            f"{np.mean(risks[name] - risks['exact']):.4f}",
        )
        for name in methods
    ]
    exact = f"Time, over the exact solver's {1000 * times['exact'] / INSTANCES:.0f} ms"
    return table([f"RM, {size} markets", exact, "Mean risk above the least"], rows)


if __name__ == "__main__":
    print(machine(), proofs(), beside_the_paper(12), sep="\n\n")
