"""How good are the forecasts of demand, beside AutoETS and a seasonal naive forecast?

It needs statsforecast. Each forecast is of one market, in one of the windows of `panels.py`.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from measuring import table
from panels import AHEAD, PERCENTILES, Window, as_history, pinball, windows

import seasonsim
from seasonsim.engine.draws import Draws, Seeding
from seasonsim.model.arrays import Floats
from seasonsim.model.scenario import resolve
from seasonsim.model.timeline import build_timeline

FUTURES = 4096
# AutoETS fits no longer pattern than this.
LONGEST_ETS_CYCLE = 24


def ours(window: Window, steady: bool = False) -> Floats:
    """Return the percentiles of simulated demand, as periods by markets by percentiles."""
    timeline = build_timeline(resolve(window.fit(steady).scenario(seasons=AHEAD)).outlook)
    futures = Draws(Seeding.of(timeline), 0, slice(0, FUTURES)).past_demand(timeline, AHEAD)
    return np.moveaxis(np.percentile(futures, PERCENTILES, axis=0), 0, -1)


def theirs(window: Window, naive: bool = False) -> Floats:
    """Return the same from statsforecast."""
    from statsforecast.models import AutoETS, SeasonalNaive

    cycle = seasonsim.read_history(as_history(window.past))._calendar.cycle
    longest = len(window.past) - 1 if naive else LONGEST_ETS_CYCLE
    model = (SeasonalNaive if naive else AutoETS)(season_length=cycle if cycle <= longest else 1)
    found = [
        model.forecast(sales, AHEAD, level=[50, 90]) for sales in window.past.to_numpy(float).T
    ]
    keys = ("lo-90", "lo-50", "mean", "hi-50", "hi-90")
    return np.array([[each[key] for key in keys] for each in found]).transpose(2, 0, 1)


def scores(window: Window, forecast: Floats) -> Floats:
    """Return each market's loss 1 and `AHEAD` periods on, and whether 5% to 95% held it."""
    real, ends = window.sales.to_numpy()[[-AHEAD, -1]], forecast[[0, -1]]
    losses = pinball(real[..., None], ends, PERCENTILES).mean(axis=2) / window.recent
    return np.vstack([losses, (ends[..., 0] <= real) & (real <= ends[..., -1])]).T


def main() -> None:
    """Print a row for each way to forecast."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panels", nargs="+", type=Path)
    cut = list(windows(parser.parse_args().panels))
    methods = {
        "`fit`": ours,
        "`fit --steady`": partial(ours, steady=True),
        "AutoETS": theirs,
        "Seasonal naive": partial(theirs, naive=True),
    }
    rows = []
    for name, method in methods.items():
        scored = np.vstack([scores(window, method(window)) for window in cut])
        means = scored.mean(axis=0)
        rows.append([name, *(f"{m:.4f}" for m in means[:2]), *(f"{m:.0%}" for m in means[2:])])
    header = ["Loss, 1 ahead", f"{AHEAD} ahead", "90% interval covers, 1 ahead", f"{AHEAD} ahead"]
    print(table([f"{len(scored)} forecasts", *header], rows))


if __name__ == "__main__":
    main()
