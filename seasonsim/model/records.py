"""`Record`, the base of all data saved with a result, and the records of figures with intervals."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen data that survives a trip through JSON unchanged."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Estimate(Record):
    """A figure with its 95% interval."""

    estimate: float
    low: float
    high: float


class Threshold(Record):
    """Where survival crosses a target, with its 95% interval.

    `high` is None where the sample is too small to bound it.
    """

    estimate: float
    low: float
    high: float | None
