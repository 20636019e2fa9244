"""The options of every study that simulates."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypedDict

from pydantic import Field

from seasonsim.model.limits import MAX_REPLICATIONS
from seasonsim.model.settings.validation import Number, Settings, Whole
from seasonsim.model.text import suggest

Progress: TypeAlias = Callable[[str, int, int], None]


class RunOptions(TypedDict, total=False):
    """Keywords that `compare`, `stress`, `reserve` and `sweep` all take.

    Attributes
    ----------
    replications, seasons, seed
        Replace the scenario's own.
    precision, max_replications
        Add replications, up to the cap, until every survival interval is within `precision`
        on either side.
    workers
        Processes to use. By default all cores where that pays, and otherwise one.
    client
        A `distributed.Client`, or a scheduler's address, to run on instead.
    progress
        Called with the stage, the work done and the work in all, which is 0 if unknown.
    """

    replications: int | None
    seasons: int | None
    seed: int | None
    precision: float | None
    max_replications: int | None
    workers: int | None
    client: Any
    progress: Progress | None


class Execution(Settings):
    """The options that are not part of a scenario, checked."""

    precision: Number | None = Field(default=None, gt=0, lt=0.5)
    max_replications: Whole = Field(default=1_000_000, ge=1, le=MAX_REPLICATIONS)
    workers: Whole | None = Field(default=None, ge=1, le=512)
    client: Any = None
    progress: Progress = lambda stage, done, total: None

    @classmethod
    def _hint(cls, key: str) -> str:
        return suggest(key, RunOptions.__annotations__)
