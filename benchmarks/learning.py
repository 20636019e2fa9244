"""What does solving learning firms as a crowd cost, against solving each of them in full?"""

import argparse
from dataclasses import replace

from joblib import Parallel, delayed
from measuring import TWENTY_MARKETS, quietly, table

import seasonsim

DRIFT = 0.4


def cost(policy: seasonsim.SNP | seasonsim.RA | seasonsim.RM, futures: int) -> list[str]:
    """Return a row that compares the two ways on the same futures."""

    def in_full(situation: seasonsim.Situation) -> seasonsim.Plan:
        # A copy of a situation is no longer one of a crowd.
        return policy(replace(situation))

    quietly()
    scenario = seasonsim.load_scenario(TWENTY_MARKETS)
    scenario = scenario.replace(demand=scenario.demand.replace(drift=DRIFT))
    policies = {"full": in_full, "crowd": policy}
    result = seasonsim.compare(scenario, policies, replications=futures, workers=1)
    full, (gap,) = result["full"], result.differences
    seasons_lived = 1 + sum(each.estimate for each in full.survival_by_season[:-1])
    margin = full.total_profit.estimate + scenario.firm.overhead * seasons_lived
    lost, fell = gap.total_profit, gap.survival
    return [
        policy.kind,
        f"{lost.estimate / margin:.2%} ({lost.low / margin:.2%} to {lost.high / margin:.2%})",
        f"{fell.estimate:.3f} ({fell.low:.3f} to {fell.high:.3f})",
    ]


def main() -> None:
    """Print a row for each policy."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--futures", type=int, default=300)
    futures, policies = (
        parser.parse_args().futures,
        (seasonsim.RA(), seasonsim.RM(), seasonsim.SNP()),
    )
    rows = Parallel(-1)(delayed(cost)(policy, futures) for policy in policies)
    print(table(["Policy", "Gross margin lost (95%)", "Survival lost (95%)"], rows[::-1]))


if __name__ == "__main__":
    main()
