"""The demand that every firm of a block faces."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.streams import Purpose, normal_blocks
from seasonsim.model.timeline import Timeline
from seasonsim.model.world import World


@dataclass(frozen=True, eq=False)
class Draw:
    """A season's demand: for market i, `offsets[i] + slopes[i] * table[i]`.

    The table is markets by futures. For normal demand it holds standard normals, since the engine
    needs only sums over markets and can scale those instead.
    """

    offsets: Floats
    slopes: Floats
    table: Floats


@dataclass(frozen=True)
class Seeding:
    """All that decides a run's random numbers."""

    seed: int
    markets: tuple[str, ...]
    persistence: float

    @classmethod
    def of(cls, timeline: Timeline) -> Self:
        """Return what decides a timeline's random numbers."""
        return cls(timeline.outlook.seed, timeline.outlook.forecast.markets, timeline.persistence)


class Draws:
    """Draws each season's normal numbers once, for all policies and stresses."""

    def __init__(self, seeding: Seeding, block: int, columns: slice) -> None:
        self._stream = normal_blocks(
            seeding.seed, Purpose.FUTURES, block, seeding.markets, seeding.persistence
        )
        self._columns = columns
        self._season = 0
        self._normals = self._table = np.empty(0)
        self._held: tuple[int, str] | None = None

    def demand(self, season: int, world: World) -> Draw:
        """Return a season's demand. Seasons must come in order."""
        while self._season < season:
            self._normals = next(self._stream)[:, self._columns]
            self._season += 1
        joint = world.demand
        is_normal = joint.normal.all()
        # Arms under the same stress ask one after another, so caching the latest table is enough.
        if (wanted := (season, joint.copula.key if is_normal else joint.key)) != self._held:
            self._table = (joint.copula.correlate if is_normal else joint.draw)(self._normals)
            self._held = wanted
        if is_normal:
            return Draw(world.means, world.sds, self._table)
        size = len(world.markets)
        return Draw(np.zeros(size), np.full(size, world.scale), self._table)
