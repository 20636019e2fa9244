"""Orders, lost sales and stock, season by season."""

from collections.abc import Sequence

from seasonsim.engine.firm import UNIT_ROWS
from seasonsim.model.records import Estimate, Record
from seasonsim.simulation.intervals import RunningStatistics
from seasonsim.simulation.simulate import fill_rate


class StockedSeason(Record):
    """Mean units over the `firms` that closed a season. `stock` is what they kept at its close."""

    season: int
    firms: int
    ordered: Estimate
    demand: Estimate
    expedited: Estimate
    lost: Estimate
    stock: Estimate
    fill_rate: Estimate


class PolicyStock(Record):
    """One policy's seasons, up to the last that any firm closed."""

    name: str
    seasons: list[StockedSeason]


def stock_of(name: str, seasons: Sequence[RunningStatistics]) -> PolicyStock:
    """Return a policy's record, from each season's running statistics of `UNIT_ROWS`."""
    lost, demand = UNIT_ROWS.index("lost"), UNIT_ROWS.index("demand")
    rows = (
        {"season": season, "firms": units.count, "fill_rate": fill_rate(units, lost, demand)}
        | {key: units.mean(row) for row, key in enumerate(UNIT_ROWS)}
        for season, units in enumerate(seasons, start=1)
    )
    return PolicyStock(name=name, seasons=[StockedSeason.model_validate(row) for row in rows])
