"""What a worker hands back of a study, ready for a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seasonsim.app.work.rough import Figures, Hints
from seasonsim.reporting.toolkit.document import Table


@dataclass(frozen=True)
class Decision:
    """The recommended order: a row of its `table` for some of its `units`, and all of it as CSV."""

    table: Table
    units: Mapping[str, float]
    served: Sequence[str]
    markets: Sequence[str]
    csv: str


@dataclass(frozen=True)
class Answer:
    """A study's result, pickled, and as HTML by part of a page.

    A comparison or a what-if has `figures`, and the first a `decision`. `unkept` says why the
    result is not on disk, if it is not.
    """

    result: bytes
    headline: str
    parts: Mapping[str, str]
    figures: Figures | None = None
    decision: Decision | None = None
    hints: Hints = field(default_factory=Hints)
    unkept: str = ""
