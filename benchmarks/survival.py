"""Set the survival policy against the best of SNP, RA and RM on random instances.

The instances follow from this rule alone. Seeds count up from 1, with 10, 15 and 20 markets in
turn, from the paper's ranges at a salvage of 150. One is kept if SNP expects at least 20,000
before overhead. Overhead is then 20% to 60% of that profit, opening cash 0.5 to 2 times it, and
the fatal streak 3, 4 or none, each drawn with the same seed. The horizon is 20 seasons.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np
from measuring import table

import seasonsim

INSTANCES, REPLICATIONS = 24, 100_000


def instances() -> Iterator[tuple[int, seasonsim.Scenario]]:
    """Yield the instances, with their seeds."""
    for seed in count(1):
        scenario = seasonsim.paper_instance((10, 15, 20)[(seed - 1) % 3], seed, salvage_value=150)
        profit = seasonsim.plan(scenario, ["snp"])["snp"].expected_profit
        if profit >= 20_000:
            random = np.random.default_rng(seed)
            firm = seasonsim.Firm(
                overhead=random.uniform(0.2, 0.6) * profit,
                opening_cash=random.uniform(0.5, 2) * profit,
                fatal_loss_streak=(3, 4, None)[random.integers(3)],
            )
            yield seed, scenario.replace(firm=firm, replications=REPLICATIONS)


def main() -> None:
    """Print a row for each instance, and the medians."""
    rows, cuts, costs = [], [], []
    for seed, scenario in islice(instances(), INSTANCES):
        result = seasonsim.compare(scenario, ["survival", "snp", "ra", "rm"])
        ours, *others = result.policies
        rival = max(others, key=lambda outcome: outcome.survival.estimate)
        lead = next(each for each in result.differences if each.b == rival.name).survival
        assert lead.high >= 0, f"instance {seed}: worse than {rival.name} beyond sampling error"
        cuts.append(lead.estimate / (1 - rival.survival.estimate))
        costs.append(1 - ours.total_profit.estimate / rival.total_profit.estimate)
        rows.append(
            (
                seed,
                len(scenario.markets),
                scenario.firm.fatal_loss_streak or "none",
                f"{rival.name} {1 - rival.survival.estimate:.2%}",
                f"{1 - ours.survival.estimate:.2%}",
                f"{100 * lead.estimate:+.2f} ({100 * lead.low:+.2f} to {100 * lead.high:+.2f})",
                f"{cuts[-1]:.0%}",
                f"{costs[-1]:.1%}",
            )
        )
    header = ["Seed", "Markets", "Fatal streak", "Best other fails", "`survival` fails"]
    print(table([*header, "Points gained (95%)", "Cut in failures", "Profit given up"], rows))
    print(
        f"Median cut in failures {np.median(cuts):.0%} ({min(cuts):.0%} to {max(cuts):.0%}); "
        f"median profit given up {np.median(costs):.1%}."
    )


if __name__ == "__main__":
    main()
