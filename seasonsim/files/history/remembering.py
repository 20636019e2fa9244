"""Reading an export as a scenario's last one was read, if it has the same headings."""

from contextlib import suppress
from typing import Any

from seasonsim.estimation.demand import Method
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.reading_summary import lasting_headings
from seasonsim.files.history.sources import Sources
from seasonsim.files.tables.table import Table
from seasonsim.files.text import name_of
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.notices import decisive, warn_of
from seasonsim.model.text import suggest

# These say where the table is in its file, which may differ between two exports of it.
_OF_FILE = ("sheet", "header_row", "encoding")
_NAMING = ("market", "period", "units", "product_column")


def method_of(record: FitRecord | None) -> dict[str, Any]:
    """Return the options that say how to fit, whatever the file."""
    options = record.options if record else {}
    known = [*HistoryOptions.model_fields, *Method.model_fields]
    if unknown := [key for key in options if key not in known]:
        raise InputError(f"fit.{unknown[0]}: unknown key. {suggest(unknown[0], known)}")
    return {key: value for key, value in options.items() if key in Method.model_fields}


def remembered(record: FitRecord | None, history: object) -> dict[str, Any] | None:
    """Return the options that a scenario was fitted with, unless the sales are of another kind."""
    if record is None:
        return None
    method_of(record)
    options, sources = record.options, Sources(history)
    names = (name_of(sources.paths[:count]) for count in range(1, len(sources.paths) + 1))
    if record.headings is None and record.file in names:
        return options
    rest = {key: value for key, value in options.items() if key not in _OF_FILE}
    for tried in (options, rest):
        with suppress(InputError):
            place = {key: tried[key] for key in _OF_FILE if key in tried}
            if _is_same_kind(record, sources.table(HistoryOptions(**place))):
                return tried
    return None


def _is_same_kind(record: FitRecord, table: Table) -> bool:
    """Whether a table has every column that was named or, if none was, most of the headings."""
    given = [record.options.get(key, ()) for key in _NAMING]
    named = [name for each in given for name in ([each] if isinstance(each, str) else each)]
    # This raises for a name that it lacks. A wide table's units are only a word of its headings.
    for name in {*named} - {"none", "rows", record.options.get("units")}:
        table.named([name])
    units = str(record.options.get("units", "rows")).casefold()
    titles = " ".join(map(table.name, range(len(table.headings)))).casefold()
    if units != "rows" and units not in titles:
        return False
    if record.headings is None:
        return bool(named)
    shared = {*record.headings} & {*lasting_headings(table)}
    return bool(named) or 2 * len(shared) >= len(record.headings)


def options_for(record: FitRecord | None, history: object) -> dict[str, Any]:
    """Return the `remembered` options for a study that takes its prices from the scenario."""
    if record is None:
        return {}
    if (options := remembered(record, history)) is None:
        text = (
            f"These sales have other headings than {record.file}, which the scenario was fitted "
            "to, so they were read afresh."
        )
        warn_of([decisive("history_read_afresh", text)])
        return {}
    if "units" not in options and {"price", "revenue"} <= options.keys():
        return options
    return {key: value for key, value in options.items() if key not in ("price", "revenue")}
