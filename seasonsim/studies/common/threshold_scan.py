"""Finding the level of one quantity at which survival crosses a target.

`reserve` scans opening cash, and `stress` scans the size of a shock to find its breaking point. The
estimate of survival and the two ends of its interval each cross the target somewhere, and those
three crossings give the answer and its interval.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil, floor, log10
from typing import Literal

import numpy as np
from scipy.special import ndtri

from seasonsim.engine.block import Arm
from seasonsim.model.fast_paths import ONLY_SPREAD_IS_RANDOM
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.study import Study

End = Literal["estimate", "low", "high"]
# Going from the safe end: the last level at which the target holds, and the first at which it does
# not. Either is None if no such level has been tried.
Bracket = tuple[float | None, float | None]

# A bracket is narrow enough once it is within the first share of the width of the answer's
# interval, or within the second share of the level itself.
_OF_INTERVAL, _OF_SIZE = 0.08, 2e-4
# Each level costs far more where firms learn, since every one of them must be solved for again.
_OF_INTERVAL_IF_LEARNING = 0.3
_STEEP = 0.5


def round_step(most: float) -> float:
    """Return the largest of ..., 0.5, 1, 2, 5, 10, ... that is at most `most`."""
    power = 10.0 ** floor(log10(most * (1 + 1e-9)))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= most * (1 + 1e-9))


def round_levels(low: float, high: float, parts: int, least_step: float = 0) -> list[float]:
    """Return round numbers strictly between two levels, making at least about `parts` parts."""
    step = max(round_step((high - low) / parts), least_step)
    multiples = range(floor(low / step + 1e-6) + 1, ceil(high / step - 1e-6))
    return [float(f"{multiple * step:.12g}") for multiple in multiples]


def _rounded(level: float, step: float, way: Callable[[float], int]) -> float:
    return float(f"{way(level / step) * step:.12g}")


@dataclass
class Scan:
    """One policy's outcomes at the levels tried so far.

    Survival need not rise or fall steadily, so a crossing is the first one met from the safe end.

    Attributes
    ----------
    arm_at
        Builds the arm to simulate at a level.
    safe_when_high
        True if high levels are the safe end, as with cash; false for the size of a shock.
    resolution
        The smallest step between levels that is worth trying.
    offset
        What `bracket` adds to survival, where the futures tried are known to be lucky or unlucky.
    """

    arm_at: Callable[[float], Arm]
    safe_when_high: bool
    resolution: float = 0.0
    outcomes: dict[float, PolicyOutcome] = field(default_factory=dict)
    offset: float = 0.0

    def bracket(self, end: End, target: float) -> Bracket:
        """Return the levels between which survival, read at `end`, first falls below `target`."""
        holds = None
        for level in sorted(self.outcomes, reverse=self.safe_when_high):
            if getattr(self.outcomes[level].survival, end) + self.offset < target:
                return holds, level
            holds = level
        return holds, None

    def ranges(self, end: End, target: float) -> list[tuple[float, float]]:
        """Return the ends of each run of levels where survival, read at `end`, meets `target`."""
        runs = groupby(
            sorted(self.outcomes),
            key=lambda level: getattr(self.outcomes[level].survival, end) >= target,
        )
        held = [list(levels) for holds, levels in runs if holds]
        return [(levels[0], levels[-1]) for levels in held]

    def wanted(self, ends: Iterable[End], target: float, of_interval: float) -> set[float]:
        """Return the new levels to try, to narrow the brackets of `ends` that are too wide.

        There are none if the first of `ends` does not cross the target.
        """
        crossings = {end: found for end in ends if (found := self._crossing(end, target))}
        if "estimate" not in crossings:
            return set()
        lows, guesses, highs = zip(*crossings.values(), strict=True)
        is_smooth = None not in guesses and len(guesses) > 1
        interval = max(guesses) - min(guesses) if is_smooth else max(lows) - min(highs)
        # The interval of the answer starts where this end of survival crosses.
        first: End = "high" if self.safe_when_high else "low"
        levels: set[float] = set()
        for end, (low, guess, high) in crossings.items():
            tolerance = max(
                of_interval * interval, _OF_SIZE * (high - min(self.outcomes)), self.resolution
            )
            if high - low <= tolerance:
                continue
            if guess is None or not is_smooth or self.resolution > tolerance / 2:
                levels.update(round_levels(low, high, 2, self.resolution))
            elif high - low > 2 * interval:
                # All three ends are far from known, so one level serves them.
                if end == "estimate" or (low, high) != crossings["estimate"][::2]:
                    near = min(max(guess, 0.85 * low + 0.15 * high), 0.15 * low + 0.85 * high)
                    levels.add(_rounded(near, round_step((high - low) / 10), round))
            elif (guess - low if end == first else high - guess) > tolerance:
                # Only the outer side of a bracket is reported, so only that must be close.
                step = round_step(tolerance / 2)
                nudged = guess + step / 2 * (-1 if end == first else 1)
                levels.add(_rounded(nudged, step, floor if end == first else ceil))
        return levels - set(self.outcomes)

    def _crossing(self, end: End, target: float) -> tuple[float, float | None, float] | None:
        """Return a bracket's lower level, a guess at the crossing, and its higher level.

        There is no guess where survival falls too steeply for a curve to be drawn through it.
        """
        holds, breaks = self.bracket(end, target)
        if holds is None or breaks is None:
            return None
        above, below = (
            getattr(self.outcomes[x].survival, end) + self.offset for x in (holds, breaks)
        )
        guess = None
        if above - below < _STEEP:
            scores = ndtri(np.clip([above, target, below], 1e-4, 1 - 1e-4))
            share = (scores[0] - scores[1]) / (scores[0] - scores[2] or 1)
            guess = holds + float(share) * (breaks - holds)
        return min(holds, breaks), guess, max(holds, breaks)


def interval_ends(study: Study) -> tuple[End, End, End]:
    """Return the fields of survival to read as its estimate, its low end and its high end."""
    # With certain demand every future is the same, and there is no sampling error to allow for.
    setup = study.setup
    if ONLY_SPREAD_IS_RANDOM.applies(setup.in_use) and not setup.outlook.forecast.demand.sds.any():
        return "estimate", "estimate", "estimate"
    return "estimate", "low", "high"


def try_levels(study: Study, stage: str, requests: Sequence[tuple[Scan, float]]) -> None:
    """Simulate each scan at the level paired with it, and store the outcome in that scan.

    All run over the same futures, and levels already tried are skipped.
    """
    requests = [(scan, level) for scan, level in requests if level not in scan.outcomes]
    if requests:
        arms = [scan.arm_at(level) for scan, level in requests]
        simulation = study.simulate(arms, stage, funded=False)
        for position, (scan, level) in enumerate(requests):
            scan.outcomes[level] = simulation.outcome(position)


def narrow(study: Study, stage: str, scans: Sequence[Scan], target: float) -> None:
    """Try more levels until every scan's brackets around the target are narrow enough."""
    ends = interval_ends(study)
    share = _OF_INTERVAL_IF_LEARNING if study.setup.dynamics.learns else _OF_INTERVAL
    while requests := [
        (s, level) for s in scans for level in sorted(s.wanted(ends, target, share))
    ]:
        try_levels(study, stage, requests)
