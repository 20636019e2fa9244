"""Do the cash fan and the reserve come true on real sales, and how much does real demand move?

Money is in units of one period's recent demand. `docs/calibration.md` has the method.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from measuring import quietly, table
from panels import AHEAD, PERCENTILES, Window, as_history, pinball, windows

import seasonsim

FUTURES, SURVIVAL = 2000, 95


def promises(window: Window, steady: bool) -> dict[str, float]:
    """Return how what was promised under SNP compares with what then happened."""
    quietly()
    scenario = window.fit(steady).scenario(seasons=AHEAD, replications=FUTURES)
    opening, size = scenario.firm.opening_cash, window.recent.sum()
    closing = seasonsim.compare(scenario, ["snp"]).tables()["cash_fan"].iloc[-1]
    fan = (np.array([closing[f"p{each}"] for each in PERCENTILES]) - opening) / size
    found = seasonsim.reserve(scenario, ["snp"], survival=SURVIVAL / 100)["snp"]
    history, warm_up = as_history(window.sales), len(window.past)
    real = seasonsim.backtest(scenario, history, ["snp"], warm_up=warm_up, window=0, steady=steady)
    gained = (real["snp"].closing_cash - opening) / size
    reserve, needed = found.opening_cash.estimate / size, (opening - real["snp"].lowest_cash) / size
    return {
        "Reserve broken": needed > reserve + 1e-9,
        "Below p5": gained < fan[0],
        "Above p95": gained > fan[-1],
        "Inside p25 to p75": fan[1] <= gained <= fan[-2],
        "Fan loss": pinball(gained, fan, PERCENTILES).mean(),
        "Reserve loss": pinball(needed, reserve, SURVIVAL),
        "Real profit": gained,
    }


def movement(window: Window) -> dict[str, float]:
    """Return the fitted drift and doubt, and how far a steady fit is from the level now."""
    moving, steady = window.fit(), window.fit(steady=True)
    now, typed = (sum(m.mean.estimate for m in each.markets) for each in (moving, steady))
    return {
        "drift": moving.drift.estimate if moving.drift else 0.0,
        # Half of all normal errors are within 0.6745 standard deviations.
        "doubt.level": abs(np.log(now / typed)) / 0.6745,
        "doubt.spread": moving.doubt["spread"],
        "doubt.growth": moving.doubt["growth"],
    }


def main() -> None:
    """Print the promises by panel, and the typical drift and doubt."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--steady", action="store_true", help="check the steady fit instead")
    given = parser.parse_args()
    cut = list(windows(given.panels))
    names = [window.panel for window in cut]
    checked = Parallel(-1)(delayed(promises)(window, given.steady) for window in cut)
    results = pd.DataFrame(checked, index=names, dtype=float)
    rows = []
    for name, part in [*results.groupby(level=0), ("All", results)]:
        means = part.mean().to_numpy()
        rows.append([name, len(part), *(f"{m:.1%}" for m in means[:4]), *means[4:].round(3)])
    print(table(["Panel", "Windows", *results.columns], rows))
    by_panel = pd.DataFrame(map(movement, cut), index=names).groupby(level=0).median()
    sizes = by_panel.agg(["median", "min", "max"]).round(4).T.itertuples()
    print(table(["Setting", "Median panel", "Least", "Most"], sizes))


if __name__ == "__main__":
    main()
