"""Running one policy's firms through the real seasons."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from seasonsim.engine.block import Arm, run_one
from seasonsim.engine.decisions import Planner
from seasonsim.engine.journal import TracedSeason
from seasonsim.engine.ledger import Ledger
from seasonsim.model.outlook import Outlook
from seasonsim.model.timeline import Timeline
from seasonsim.studies.backtest.real_seasons import RealSeason


@dataclass(frozen=True)
class Walk:
    """One policy's run through the history, in which a new firm opens after each failure.

    Attributes
    ----------
    closed
        By position in the seasons played, the number of the firm (from 1) and its season's record.
    first, failures
        The first firm's ledger, and how many firms failed.
    """

    planner: Planner
    closed: dict[int, tuple[int, TracedSeason]]
    first: Ledger
    failures: int


def walk_forward(
    planner: Planner, outlook_from: Callable[[int], Outlook], real: Sequence[RealSeason]
) -> Walk:
    """Run a firm through the seasons, and after each failure another through those left.

    `outlook_from` gives the outlook of a firm that opens at a position among them.
    """
    closed: dict[int, tuple[int, TracedSeason]] = {}
    ledgers: list[Ledger] = []
    start = 0
    while start < len(real):
        timeline = Timeline(outlook_from(start), tuple(each.season for each in real[start:]))
        firms = run_one(Arm(timeline, planner), 1, funded=not start)
        ledgers.append(firms.ledger)
        for season in firms.traced_seasons:
            closed[start + season.season - 1] = len(ledgers), season
        start += max(len(firms.traced_seasons), 1)
    return Walk(planner, closed, ledgers[0], sum(not ledger.living for ledger in ledgers))
