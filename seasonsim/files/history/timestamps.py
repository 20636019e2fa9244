"""Timestamps, as the days on which they fall."""

import re

import pandas as pd

from seasonsim.files.tables.cells import Labels, tidy
from seasonsim.files.tables.grid import JOINT
from seasonsim.files.tables.periods import TIME
from seasonsim.files.tables.table import Table

_UTC_HOUR = re.compile(r"\d{4}-\d\d-\d\d[T ](\d\d):00(?::00(?:\.0+)?)? ?(Z|UTC|\+00:?00)?")
_CLOCK = re.compile(r"(?<!\d)[012]?\d:[0-5]\d(?!\d)")
_EPOCH = re.compile(r"1\d{9}(\d{3})?")


def has_times(table: Table, column: int) -> bool:
    """Whether a column has times of day that vary, as those of single sales do."""
    found = (_CLOCK.search(cell) for cell in table.samples[column][:100])
    return len({each[0] for each in found if each}) > 2


def days_of(table: Table, column: int) -> Labels:
    """Return a column of periods without their times. A date is that of the clock as written."""
    sample = [tidy(cell) for cell in table.samples[column]]
    if sample and all(map(_EPOCH.fullmatch, sample)):
        seconds = [
            cell[:10] if _EPOCH.fullmatch(cell) else "" for cell in map(tidy, table.cells([column]))
        ]
        days = pd.to_datetime(pd.to_numeric(pd.Series(seconds)) // 86_400, unit="D")
        table.grid.note(
            "epoch_times",
            f"read {table.title(column)!r} as the time since 1970, in UTC",
            weight="minor",
        )
        return Labels.of(days.astype(str).fillna("").replace("NaT", "").tolist())
    if not any(map(TIME.search, sample)):
        return table.labels(column)
    if shift := _hours_to_midnight(sample):
        table.grid.note(
            "clock_change",
            f"took the times under {table.title(column)!r} as local midnights, across a change of "
            "the clocks",
            weight="minor",
        )
        later = pd.Timedelta(hours=shift)

        def local_day(text: str) -> str:
            time = (
                pd.to_datetime(text[:16], errors="coerce") if _UTC_HOUR.fullmatch(text) else pd.NaT
            )
            return text if time is pd.NaT else str((time + later).date())

        return table.labels(column).renamed(local_day)
    return Labels.of(TIME.sub("", JOINT.join(table.cells([column]))).split(JOINT))


def _hours_to_midnight(sample: list[str]) -> int:
    """Return how far ahead the clock was, if periods start at local midnight but are in UTC."""
    found = [_UTC_HOUR.fullmatch(cell) for cell in sample]
    ahead = sorted({-int(each[1]) % 24 for each in found if each})
    if not all(found) or len(ahead) != 2 or ahead[1] - ahead[0] != 1:
        return 0
    # Two fixed hours on one day are two sales, and with no zone a daytime hour is likely local.
    is_once_a_day = len({cell[:10] for cell in sample}) >= 0.9 * len(set(sample))
    furthest = 13 if all(each and each[2] for each in found) else 3
    return ahead[1] if is_once_a_day and ahead[1] <= furthest else 0
