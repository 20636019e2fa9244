"""Testing the promises that span many seasons, the cash fan and the reserve, on real windows.

Windows do not overlap. Each starts from a fit to the sales before it, as a user would have done,
and follows a firm that cannot fail, so that every window and every future runs to its end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seasonsim.engine.block import Arm, run_block
from seasonsim.engine.decisions import Planner
from seasonsim.engine.firm import Detail
from seasonsim.engine.ledger import Measure
from seasonsim.model.arrays import Floats
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.outlook import Outlook
from seasonsim.model.settings.sections import starting_later
from seasonsim.model.timeline import Timeline, build_timeline
from seasonsim.studies.backtest.promises import MOST_MISSING
from seasonsim.studies.backtest.real_seasons import RealSeason
from seasonsim.studies.backtest.result import Window
from seasonsim.studies.compare.result import FAN_PERCENTILES

# These place a 5th percentile far more closely than any history can check it.
WINDOW_FUTURES = 1024


def play_window(
    planners: Sequence[Planner],
    outlook: Outlook,
    real: Sequence[RealSeason],
    first_season: int,
    period: str,
) -> list[Window]:
    """Return, for each policy, what `outlook` promised and what the `real` seasons gave.

    With a lead time, `outlook` starts with the seasons that pass before the first delivery.
    """
    firm = outlook.firm.replace(
        credit_limit=MAX_MAGNITUDE, annual_borrow_rate=0, fatal_loss_streak=None
    )
    fitted, lag = build_timeline(replace(outlook, firm=firm)), len(outlook.scales) - len(real)
    unfailing = replace(outlook, firm=starting_later(firm, lag), scales=outlook.scales[lag:])
    expected = replace(
        fitted, outlook=unfailing, before=fitted.seasons[:lag], seasons=fitted.seasons[lag:]
    )
    seasons = tuple(
        replace(each.season, world=replace(each.season.world, credit_limit=firm.credit_limit))
        for each in real
    )
    means = np.array([each.season.forecast.means for each in real])
    missing = means[np.array([each.missing for each in real])].sum()
    promised = _cash(planners, expected, WINDOW_FUTURES)
    happened = _cash(planners, Timeline(unfailing, seasons), 1)
    windows, tolerance = [], len(real) * max(each.season.world.tolerance for each in real)
    for (paths, needs), (path, needed) in zip(promised, happened, strict=True):
        fan = dict(zip(FAN_PERCENTILES, np.percentile(paths, FAN_PERCENTILES, axis=1), strict=True))
        reserve = float(np.quantile(needs, firm.survival_target, method="inverted_cdf"))
        windows.append(
            Window(
                first_season=first_season,
                period=period,
                cash_fan={percentile: cash.tolist() for percentile, cash in fan.items()},
                cash=path[:, 0].tolist(),
                below_fan=path[-1, 0] < fan[5][-1] - tolerance,
                above_fan=path[-1, 0] > fan[95][-1] + tolerance,
                reserve=reserve,
                needed=needed[0],
                reserve_broken=needed[0] > reserve + tolerance,
                checked=missing <= MOST_MISSING * means.sum(),
            )
        )
    return windows


def _cash(
    planners: Sequence[Planner], timeline: Timeline, futures: int
) -> list[tuple[Floats, Floats]]:
    """Return each policy's cash, as the opening and closes by futures, and its deepest falls."""
    opening, arms = timeline.outlook.firm.opening_cash, [Arm(timeline, each) for each in planners]
    return [
        (
            np.array([np.full(futures, opening), *firms.cash_paths]),
            np.maximum(opening - firms.ledger.final[Measure.LOWEST_CASH], 0),
        )
        for firms in run_block(arms, 0, slice(0, futures), Detail.CASH_PATHS)
    ]
