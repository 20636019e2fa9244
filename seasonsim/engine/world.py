"""The demand that every firm of a block faces."""

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.forecast import Forecast, demand_of
from seasonsim.model.streams import Purpose, normal_blocks
from seasonsim.model.timeline import Timeline


class World:
    """Draws each season's normal numbers once, for all policies and stresses."""

    def __init__(self, timeline: Timeline, block: int, columns: slice) -> None:
        self._stream = normal_blocks(
            timeline.outlook.seed,
            Purpose.FUTURES,
            block,
            timeline.outlook.forecast.markets,
            timeline.persistence,
        )
        self._columns = columns
        self._season = 0
        self._normals = self._demand = np.empty(0)
        self._held: tuple[int, str, float] | None = None

    def demand(self, season: int, truth: Forecast) -> Floats:
        """Return a season's demand, markets by replications. Seasons must come in order."""
        while self._season < season:
            self._normals = next(self._stream)[:, self._columns]
            self._season += 1
        # Firms under the same stress close one after another, so one table is enough to hold.
        wanted = season, demand_of(truth).key, truth.scale
        if wanted != self._held:
            self._demand, self._held = demand_of(truth).draw(self._normals, truth.scale), wanted
        return self._demand
