"""What solving one season says about the most that the same markets can earn in another."""

from math import inf
from weakref import WeakKeyDictionary

from seasonsim.model.arrays import Flags
from seasonsim.model.forecast import Forecast
from seasonsim.solvers.one_season.demand_tables import DemandTable

# Far more than the rounding in a profit, as a share of the fixed outlay that was taken from it.
_OUTLAY_SLACK = 1e-12

# By table, by the digest of a forecast and by selection. An entry goes when its table does.
_AT_UNIT_SCALE: WeakKeyDictionary[DemandTable, dict[str, dict[bytes, float]]] = WeakKeyDictionary()


class ProfitCeilings:
    """Upper bounds on expected profit, shared by forecasts that differ only in `scale`.

    Before the fixed outlay, the most that some markets can earn on a table is in proportion to
    `scale`. Which bounds are known depends on what was solved before, so they may be used only to
    skip work, and never as figures.
    """

    def __init__(self, forecast: Forecast, outcomes: DemandTable) -> None:
        self._forecast = forecast
        self._known = _AT_UNIT_SCALE.setdefault(outcomes, {}).setdefault(forecast.key[0], {})

    def of(self, selection: Flags) -> float:
        """Return a profit that no order for these markets exceeds: infinity, if none is known."""
        if (earned := self._known.get(selection.tobytes())) is None:
            return inf
        forecast = self._forecast
        outlay = forecast.fixed_outlay(selection)
        return forecast.scale * earned - outlay * (1 - _OUTLAY_SLACK) + forecast.tolerance

    def record(self, selection: Flags, most_profit: float) -> None:
        """Note the expected profit of these markets with no limit on risk or on the order."""
        forecast = self._forecast
        if forecast.scale > 0 and not any(forecast._stock):
            outlay = forecast.fixed_outlay(selection)
            earned = most_profit + outlay * (1 + _OUTLAY_SLACK) + forecast.tolerance
            self._known[selection.tobytes()] = earned / forecast.scale
