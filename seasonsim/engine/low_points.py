"""How low each firm's cash goes, and when."""

import numpy as np

from seasonsim.model.arrays import Floats


class Lowest:
    """The lowest `cash` that each firm has had, and the first `day` on which it did."""

    def __init__(self, size: int) -> None:
        self.cash, self.day = np.full(size, np.inf), np.zeros(size, np.int64)

    def note(self, day: int, lowest: Floats, tolerance: float) -> None:
        """Take each firm's lowest cash up to the end of a day."""
        self.day[lowest < self.cash - tolerance] = day
        self.cash[:] = lowest


class LowPoints:
    """A block's low points `until_failure`, and those of `funded` firms, which trade on.

    `first_overdrawn` is the day on which each funded firm first borrows, or -1.
    """

    def __init__(self, size: int) -> None:
        self.until_failure, self.funded = Lowest(size), Lowest(size)
        self.first_overdrawn = np.full(size, -1)

    def note(self, day: int, until_failure: Floats, funded: Floats, tolerance: float) -> None:
        """Take both kinds of lowest cash up to the end of a day."""
        self.first_overdrawn[(funded < -tolerance) & (self.first_overdrawn < 0)] = day
        self.until_failure.note(day, until_failure, tolerance)
        self.funded.note(day, funded, tolerance)
