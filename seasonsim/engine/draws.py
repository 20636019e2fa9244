"""The demand that every firm of a block faces."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from seasonsim.model.arrays import Floats
from seasonsim.model.demand.paths import DemandPaths
from seasonsim.model.demand.streams import Purpose, normal_blocks
from seasonsim.model.learning.beliefs import Beliefs, Learners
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

    def of_rows(self, span: slice) -> Floats:
        """Return the demand in some rows, with a column for each future."""
        return self.offsets[span, None] + self.slopes[span, None] * self.table[span]


@dataclass(frozen=True)
class Seeding:
    """All that decides a run's random numbers."""

    seed: int
    markets: tuple[str, ...]
    persistence: float
    running: int = 0

    @classmethod
    def of(cls, timeline: Timeline) -> Self:
        """Return what decides a timeline's random numbers."""
        outlook, persistence = timeline.outlook, timeline.dynamics.persistence
        names = timeline.streams or outlook.forecast.stream_names
        return cls(outlook.seed, names, persistence, len(timeline.running))

    def paths(self, timeline: Timeline, block: int, columns: slice) -> DemandPaths:
        """Return what turns those futures' normal numbers into a timeline's demand."""
        return DemandPaths(timeline.true_demand, self.seed, self.markets, block, columns)

    def normals(self, block: int, columns: slice) -> Iterator[Floats]:
        """Yield the normal numbers of some futures, for one season after another.

        Persistence is the same both ways in time. So the running seasons are drawn backward from
        season 1, whose numbers are the same with them or without.
        """
        main = normal_blocks(self.seed, Purpose.FUTURES, block, self.markets, self.persistence)
        own = normal_blocks(self.seed, Purpose.RUNNING_SEASONS, block, self.markets)
        drawn, fresh = [next(main)[:, columns]], np.sqrt(1 - self.persistence**2)
        for each in islice(own, self.running):
            drawn.append(self.persistence * drawn[-1] + fresh * each[:, columns])
        while drawn:
            yield drawn.pop()
        for each in main:
            yield each[:, columns]


class _DemandProcess:
    """Demand that moves, and what firms learn from it, in all arms whose demand is the same."""

    def __init__(self, timeline: Timeline, seeding: Seeding, block: int, columns: slice) -> None:
        self.paths = seeding.paths(timeline, block, columns)
        self.key = timeline.demand_key, seeding, block, columns.start, columns.stop
        self.demand, self._forecasters = np.empty(0), timeline.forecasters
        self._seen = [*map(timeline.dynamics.seen_before, range(len(self._forecasters)))]
        # By the position of the season that they are for.
        self.beliefs: dict[int, Beliefs] = {}
        # There is more than one forecaster where the firm is told of a stress part of the way in.
        self._learners = {
            each: Learners(each, columns.stop - columns.start)
            for each in dict.fromkeys(self._forecasters)
            if each
        }
        for normals in islice(seeding.normals(block, columns), len(timeline.before)):
            self._draw(normals)

    def advance(self, normals: Floats) -> None:
        """Draw the next season's demand, and work out the beliefs that its close will bring."""
        self._draw(normals)
        # By the time that a season opens, what was learnt before the last has been acted on.
        closed = self.paths.drawn - 1
        self.beliefs = {at: each for at, each in self.beliefs.items() if self._seen[at] >= closed}

    def _draw(self, normals: Floats) -> None:
        self.demand = self.paths.draw(normals)
        first, stop = (bisect_left(self._seen, self.paths.drawn + more) for more in (0, 1))
        to_come = self._forecasters[first:]
        for each, learners in self._learners.items():
            if each in to_come:
                learners.see(self.demand)
        for at in range(first, stop):
            if forecaster := self._forecasters[at]:
                self.beliefs[at] = self._learners[forecaster].beliefs(at, (self.key, at))


class Draws:
    """Draws each season's normal numbers once, for all policies and stresses.

    Arms must ask for seasons in step with each other, and each for every season in order.
    """

    def __init__(self, seeding: Seeding, block: int, columns: slice) -> None:
        self._futures = seeding, block, columns
        self._stream = seeding.normals(block, columns)
        self._season = 0
        self._normals = self._table = np.empty(0)
        self._held: tuple[int, str] | None = None
        self._processes: dict[str, _DemandProcess] = {}
        self._replays: dict[str, tuple[Iterator[Floats], list[Floats]]] = {}

    def demand(self, timeline: Timeline, season: int) -> Draw:
        """Return a season's demand."""
        drawn = timeline.position_of(season) + 1
        while self._season < drawn:
            self._normals = next(self._stream)
            self._season += 1
        if not (timeline.dynamics.moves or timeline.dynamics.learns):
            return self._steady_demand(drawn, timeline.played[season].world)
        process, size = self._process(timeline), len(self._normals)
        if process.paths.drawn < drawn:
            process.advance(self._normals)
        return Draw(np.zeros(size), np.ones(size), process.demand)

    def beliefs(self, timeline: Timeline, season: int) -> Beliefs | None:
        """Return what the firms have learnt by the day of a season's order, if they learn."""
        position = timeline.position_of(season)
        has_seen = timeline.dynamics.seen_before(position)
        if not (timeline.dynamics.learns and (season > 1 or (timeline.running and has_seen))):
            return None
        process = self._process(timeline)
        if has_seen:
            return process.beliefs[position]
        # No season has closed yet. But the firms' cash differs, so they are still solved together.
        seeding, _, columns = self._futures
        as_expected = np.ones((len(seeding.markets), columns.stop - columns.start))
        return Beliefs(as_expected, None, (process.key, position))

    def _process(self, timeline: Timeline) -> _DemandProcess:
        if (key := timeline.demand_key) not in self._processes:
            self._processes[key] = _DemandProcess(timeline, *self._futures)
        return self._processes[key]

    def past_demand(self, timeline: Timeline, seasons: int) -> Floats:
        """Return the demand of the seasons from 1, as futures by seasons by markets.

        Few policies ask for it, so it is not kept as the run goes, but drawn again for those.
        """
        seeding, block, columns = self._futures
        if (key := timeline.demand_key) not in self._replays:
            paths = seeding.paths(timeline, block, columns)
            every = map(paths.draw, seeding.normals(block, columns))
            self._replays[key] = islice(every, timeline.position_of(1), None), []
        replay, past = self._replays[key]
        past += islice(replay, max(seasons - len(past), 0))
        shape = seasons, len(seeding.markets), columns.stop - columns.start
        return np.reshape(past[:seasons], shape).transpose(2, 0, 1)

    def _steady_demand(self, season: int, world: World) -> Draw:
        joint = world.demand
        is_normal = joint.normal.all()
        # Arms under the same stress ask one after another, so caching the latest table is enough.
        if (wanted := (season, joint.copula.key if is_normal else joint.key)) != self._held:
            self._table = (joint.copula.correlate if is_normal else joint.draw)(self._normals)
            self._held = wanted
        if is_normal:
            return Draw(world.means, world.sds, self._table)
        size = len(world.prices)
        return Draw(np.zeros(size), np.full(size, world.scale), self._table)


class AsExpected(Draws):
    """The demand of one firm that sells just what it expects, and so learns nothing new."""

    def demand(self, timeline: Timeline, season: int) -> Draw:
        means = timeline.played[season].forecast.means
        return Draw(means, 0 * means, np.zeros((len(means), 1)))

    def beliefs(self, timeline: Timeline, season: int) -> None:
        return None
