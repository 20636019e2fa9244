"""When a credit line is first drawn, when it peaks, and what its interest costs."""

from typing import Any

import numpy as np

from seasonsim.simulation.simulate import Simulation
from seasonsim.studies.common.low_points import low_point
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.wording import day_text, money_range


def borrowing_of(played: Simulation, arm: int, profit: Profit) -> dict[str, Any]:
    """Return those fields of a `PolicyReserve`.

    First use is the median among the firms that borrow. The peak is that of the futures that need
    the whole line, which are as rare as the failures that the target allows.
    """
    timeline, blocks = played.arms[arm].timeline, played.tallies[arm].low_points
    outcome, dates = played.outcome(arm), timeline.schedule.dates
    found: dict[str, Any] = {"interest_a_year": profit.shown(outcome, profit.interest(outcome))}
    days = np.concatenate([block.first_overdrawn for block in blocks])
    if len(days := np.sort(days[days >= 0])):
        rare = min(round(100 * (1 - timeline.outlook.firm.survival_target)), 99)
        first, peak = int(days[len(days) // 2]), low_point(blocks, timeline, rare, profit.is_funded)
        found |= {"first_use_day": first, "first_use_date": dates.date_on(first)}
        found |= {"peak_day": peak.day, "peak_date": peak.date}
    return found


def of_borrowing(found: dict[str, Any], has_rate: bool, currency: str) -> str:
    """Return the end of a sentence about a line."""
    if "peak_day" not in found:
        return ""
    first, peak = (day_text(found[f"{x}_day"], found[f"{x}_date"]) for x in ("first_use", "peak"))
    cost = f"costs {money_range(found['interest_a_year'], currency)} a year in interest"
    if not has_rate:
        cost = "is free, since no annual_borrow_rate is given"
    return f": it is first drawn on {first}, peaks on {peak}, and {cost}"
