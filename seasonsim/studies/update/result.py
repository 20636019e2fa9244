"""A scenario brought up to date, and what that changed."""

import datetime
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, JsonValue

from seasonsim.model.notices import WithNotices
from seasonsim.model.records import Record
from seasonsim.model.scenario import Scenario
from seasonsim.model.text import printable
from seasonsim.studies.common.result import frame, warning_lines
from seasonsim.studies.fit.result import Fit

if TYPE_CHECKING:
    import pandas as pd


class Change(Record):
    """A setting of a section, or of a row of the markets. None is a setting that is not given."""

    of: str
    key: str
    before: JsonValue
    after: JsonValue


class ForecastCheck(Record):
    """The units that were forecast for some days, with their middle 90%, and those then sold.

    Where stock `ran_out`, demand was more than the sales.
    """

    name: str
    forecast: float
    low: float
    high: float
    sold: float
    in_range: bool
    ran_out: bool


class LastForecast(Record):
    """The old scenario's forecast for the days that are new: in all, by product and by row."""

    first_day: datetime.date
    last_day: datetime.date
    total: ForecastCheck
    products: list[ForecastCheck]
    rows: list[ForecastCheck]


class Move(Record):
    """A product's expected demand in the updated season 1, by the old figures and by the new."""

    name: str
    before: float
    after: float


class Update(WithNotices):
    """A scenario with its demand fitted again, and perhaps moved on to a new day.

    Attributes
    ----------
    as_of
        The last day of the sales, if they have dates.
    last_forecast
        None unless there are new days, and the old scenario had an `as_of`.
    moved, changes
        Demand in season 1 by product, and every setting that changed.
    kept
        The figures that the user had changed. Their `before` stands, and `after` is the fit's.
    new, absent
        The rows that only the export has, and those that only the scenario has.
    fit
        The fit to all the sales.
    earlier
        The folder that keeps the old files, if the new ones were saved.
    """

    command: Literal["update"] = "update"
    name: str
    as_of: datetime.date | None
    last_forecast: LastForecast | None
    moved: list[Move]
    changes: list[Change]
    kept: list[Change]
    new: list[str]
    absent: list[str]
    fit: Fit = Field(repr=False)
    updated: Scenario = Field(repr=False)
    earlier: str | None = None

    def scenario(self) -> Scenario:
        """Return the updated scenario."""
        return self.updated

    def summary(self) -> "pd.DataFrame":
        """Return each product's demand in season 1, beside its last forecast and what was sold."""
        checks = (
            {x.name: dict(x) for x in self.last_forecast.products} if self.last_forecast else {}
        )
        return frame((dict(each) | checks.get(each.name, {}) for each in self.moved), "name")

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: everything but the scenario, and the fit's bulk."""
        return self.model_dump(mode="json", exclude={"updated", "fit"}) | {
            "fit": self.fit.to_dict()
        }

    def __repr__(self) -> str:
        parts = [self.name, repr(self.summary()), *warning_lines(self.notices)]
        return printable("\n".join(parts), keep="\n")

    __str__ = __repr__
