"""Time the simulation beside its floor, a plain SimPy model and peers, and at larger sizes."""

import argparse
import subprocess
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import simpy
from measuring import TWENTY_MARKETS, machine, seconds, table

import seasonsim
from seasonsim.engine.block import Arm
from seasonsim.engine.decisions import prepare
from seasonsim.model.demand.streams import BLOCK_SIZE
from seasonsim.model.scenario import resolve
from seasonsim.simulation.options import Execution
from seasonsim.simulation.simulate import simulate
from seasonsim.simulation.workers.dispatch import Workers

SEASONS, REPLICATIONS, POLICIES = 40, 300_000, 3


def workload() -> seasonsim.Scenario:
    """Return twenty independent normal markets, with so much cash that no firm fails."""
    firm = seasonsim.Firm(opening_cash=1e9, overhead=40_000)
    scenario = seasonsim.load_scenario(TWENTY_MARKETS)
    return scenario.replace(seasons=SEASONS, replications=REPLICATIONS, firm=firm)


def draw_only(bits: type[np.random.BitGenerator]) -> None:
    """Draw the workload's normal numbers into one reused buffer, and do nothing else."""
    generator, buffer = np.random.Generator(bits(1)), np.empty((20, BLOCK_SIZE))
    for _ in range(SEASONS * REPLICATIONS // BLOCK_SIZE):
        generator.standard_normal(out=buffer)


def plain_simpy(scenario: seasonsim.Scenario, plans: list, replications: int) -> float:
    """Run one environment a replication, and return the first policy's mean total profit.

    To be fair to it, plans are solved beforehand, each season's demand is one NumPy call shared
    by the policies, and it keeps only cash, its low point and the streak.
    """
    markets, product, firm = scenario.markets, scenario.product, scenario.firm
    means, sds = np.array([(market.mean, market.sd) for market in markets]).T
    prices, fixed = np.array([(market.price, market.fixed_cost) for market in markets]).T
    served = [np.array([float(m.name in plan.markets) for m in markets]) for plan in plans]
    terms = [(y, prices * y, fixed @ y, p.quantity) for y, p in zip(served, plans, strict=True)]
    generator, totals = np.random.default_rng(1), []

    def world(env: simpy.Environment, demand: np.ndarray) -> Iterator[simpy.Event]:
        for _ in range(scenario.seasons):
            yield env.timeout(90)
            demand[:] = means + sds * generator.standard_normal(len(means))

    def trade(env: simpy.Environment, demand: np.ndarray, plan: tuple) -> Iterator[simpy.Event]:
        chosen, earning, fixed_cost, quantity = plan
        cash = lowest = firm.opening_cash
        streak = 0
        for _ in range(scenario.seasons):
            yield env.timeout(90)
            excess = float(chosen @ demand) - quantity
            profit = float(earning @ demand) - fixed_cost - firm.overhead
            profit -= product.unit_cost * quantity
            profit -= excess * (product.expedite_cost if excess > 0 else product.salvage_value)
            cash += profit
            lowest, streak = min(lowest, cash), streak + 1 if profit < 0 else 0
            if cash < 0 or streak == firm.fatal_loss_streak:
                break
        totals.append(cash - firm.opening_cash)

    for _ in range(replications):
        env, demand = simpy.Environment(), np.empty(len(means))
        env.process(world(env, demand))
        for plan in terms:
            env.process(trade(env, demand, plan))
        env.run()
    return float(np.mean(totals[:: len(plans)]))


def headline(peers: dict[str, Path | None]) -> str:
    """Return the workload's time beside the floor, plain SimPy and any peers."""
    scenario = workload()
    result = seasonsim.compare(scenario, workers=1)
    assert all(outcome.survival.estimate == 1 for outcome in result.policies)
    plain_profit = plain_simpy(scenario, result.plans, 2_000)
    assert abs(plain_profit / result["snp"].total_profit.estimate - 1) < 0.02

    # Taking turns keeps a busy moment on the machine from favouring one of them.
    jobs = [
        partial(seasonsim.compare, scenario, workers=1),
        partial(draw_only, np.random.SFC64),
        partial(draw_only, np.random.PCG64),
        partial(plain_simpy, scenario, result.plans, 5_000),
    ]
    ours, fastest, default, plain = np.min([list(map(seconds, jobs)) for _ in range(3)], axis=0)
    rate = POLICIES * SEASONS * REPLICATIONS / ours
    rates = {"Plain SimPy, one environment a replication": POLICIES * SEASONS * 5_000 / plain}
    for name, python in peers.items():
        if python is not None:
            script = Path(__file__).parent / "peers" / f"{name.replace('-', '_')}_rate.py"
            output = subprocess.run([python, script], capture_output=True, text=True, check=True)
            rates[f"{name}, periods"] = float(output.stdout.split()[-1])
    rows = [
        ("`compare`, solving included", f"{ours:.2f} s; {rate:,.0f} firm-seasons a second", ""),
        (
            "Floor, NumPy's default generator",
            f"{default:.2f} s",
            f"{ours / default:.2f} x its time",
        ),
        ("Floor, SFC64 as seasonsim uses", f"{fastest:.2f} s", f"{ours / fastest:.2f} x its time"),
        *((name, f"{r:,.0f} a second", f"{rate / r:,.0f} x its rate") for name, r in rates.items()),
    ]
    return table(["What", "Measured", "seasonsim"], rows)


def scaling() -> str:
    """Return the simulation's time in larger and harder runs, over that of a usual one."""

    def time_of(
        size: int = 20, demand: dict | None = None, fields: dict | None = None, **sizes: int
    ) -> float:
        names = [f"m{number}" for number in range(size)]
        markets = [{"name": name, "price": 220} | (fields or spread) for name in names]
        sizes = {"seasons": 20, "replications": 100_000} | sizes
        scenario = workload().replace(markets=markets, demand=demand or {}, **sizes)
        # Fixed plans, straight into the engine, leave solving out of the figures.
        plans = [
            seasonsim.Fixed(markets=names, quantity=n * size, critical_profit=0)
            for n in (750, 800, 850)
        ]
        timeline = resolve(scenario).timeline()
        arms = [Arm(timeline, prepare("fixed", plan, timeline.outlook)) for plan in plans]
        run = partial(simulate, arms, scenario.replications, Execution(), Workers(1, None), "")
        return seconds(run, 3)

    spread = {"mean": 750, "sd": 270}
    matrix = 0.6 ** np.abs(np.subtract.outer(range(20), range(20)))
    usual = time_of()
    cases = {
        "Ten times the replications": time_of(replications=1_000_000),
        "Ten times the seasons": time_of(seasons=200),
        "Ten times the markets": time_of(200),
        "One correlation": time_of(demand={"correlation": 0.4}),
        "A correlation matrix": time_of(demand={"correlation": matrix}),
        "Persistence": time_of(demand={"persistence": 0.5}),
    }
    for name, fields in {
        "lognormal": spread,
        "gamma": spread,
        "negative_binomial": spread,
        "poisson": {"mean": 750},
        "uniform": {"low": 500, "high": 1000},
        "all_or_nothing": {"size": 1500, "probability": 0.5},
    }.items():
        cases[f"`{name}`"] = time_of(fields=fields | {"distribution": name})
    rows = [(name, f"{taken / usual:.1f}") for name, taken in cases.items()]
    return table(["Change", f"Time, over the usual {usual:.2f} s"], rows)


def growth() -> str:
    """Return the time of `compare` on lognormal demand, where growth makes each season new."""
    scenario = seasonsim.load_scenario(TWENTY_MARKETS)
    markets = [market.replace(distribution="lognormal") for market in scenario.markets]
    rows = []
    for rate in (0.0, 0.01, 0.02):
        growing = scenario.replace(markets=markets, demand={"growth": rate}, replications=10_000)
        taken = seconds(partial(seasonsim.compare, growing, workers=1), 3)
        rows.append((f"{rate:.0%}", f"{taken:.2f} s"))
    return table(["Growth of 20 lognormal markets", "`compare`, solving included"], rows)


def calendar() -> str:
    """Return what weekly invoices cost in time, and the memory of a short and a long run."""
    plain = workload().replace(seasons=20, replications=10_000)
    terms = {"season_days": 91, "lead_days": 30, "invoice_every": 7, "customer_days": 30}
    weekly = plain.replace(terms=terms, firm=plain.firm.replace(tax_rate=0.25))
    days = [market.replace(customer_days=15 * (n % 5)) for n, market in enumerate(plain.markets)]
    cases = {"Paid at the close": plain, "Weekly invoices, a lead time and tax": weekly}
    cases["The same, with five sets of customers' terms"] = weekly.replace(markets=days)
    times = {
        name: seconds(partial(seasonsim.compare, each, workers=1), 3)
        for name, each in cases.items()
    }
    rows = [
        (name, f"{time:.2f} s", f"{time / min(times.values()):.1f}") for name, time in times.items()
    ]
    peaks = []
    for futures in (20_000, 200_000):
        tracemalloc.start()
        seasonsim.compare(weekly, replications=futures, workers=1)
        peaks.append(f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f} MB for {futures:,} futures")
        tracemalloc.stop()
    header = ["20 quarters, 10,000 futures", "`compare`, solving included", "Ratio"]
    return table(header, rows) + f"\nPeak allocated with weekly invoices: {', '.join(peaks)}.\n"


def stock() -> str:
    """Return what stock, mixed shortages and a supplier's rules cost in time."""
    plain = workload().replace(seasons=20, replications=10_000)
    markets = [m.replace(shortage="lost") if n % 2 else m for n, m in enumerate(plain.markets)]
    mixed = plain.replace(
        markets=markets, product=plain.product.replace(carry_over=0.8, holding_cost=5)
    )
    packs = mixed.replace(product=mixed.product.replace(pack_size=240, minimum_order=5000))
    cases = {"No stock": plain, "Stock, with half the markets losing sales": mixed}
    cases["And packs and a minimum"] = packs
    cases["And a lead time"] = packs.replace(terms={"lead_days": 90})
    cases["And drift"] = packs.replace(terms={"lead_days": 90}, demand={"drift": 0.4})
    times = {
        name: seconds(partial(seasonsim.compare, each, workers=1)) for name, each in cases.items()
    }
    rows = [
        (name, f"{time:.2f} s", f"{time / times['No stock']:.1f}") for name, time in times.items()
    ]
    return table(["20 seasons, 10,000 futures", "`compare`, solving included", "Ratio"], rows)


def workers() -> str:
    """Return the gain from a second worker on a long run, its start included."""
    scenario = workload().replace(replications=2_000_000)
    one, two = (seconds(partial(seasonsim.compare, scenario, workers=count)) for count in (1, 2))
    return f"Two workers: {one / two:.2f} times the speed of one ({one:.1f} s to {two:.1f} s).\n"


def main() -> None:
    """Print the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", choices=["headline", "scaling", "growth", "calendar", "stock", "workers"]
    )
    parser.add_argument("--stockpyl", type=Path, help="the Python of stockpyl's environment")
    parser.add_argument("--or-gym", type=Path, help="the Python of or-gym's environment")
    given = parser.parse_args()
    peers = {"stockpyl": given.stockpyl, "or-gym": given.or_gym}
    parts = {
        "headline": partial(headline, peers),
        "scaling": scaling,
        "growth": growth,
        "calendar": calendar,
        "stock": stock,
        "workers": workers,
    }
    print(machine(), end="\n\n")
    for name, part in parts.items():
        if given.only in (None, name):
            print(part(), flush=True)


if __name__ == "__main__":
    main()
