"""Opening a scenario as a draft."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path, PurePosixPath
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import OF_A_FIT, OF_TODAY, SECTIONS, TABLES, Field
from seasonsim.app.forms.pasting import Lines
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.forms.remarks import tidied
from seasonsim.app.work.calls import Report
from seasonsim.files import starter
from seasonsim.files.scenario_file import Loader
from seasonsim.files.tables.cells import TYPED, tidy
from seasonsim.files.tables.file_formats import read_grid
from seasonsim.files.tables.options import NamedTable
from seasonsim.files.tables.table_detection import find_table
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MARKET_ROWS
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.validation import SettingsError


@worded(as_field)
def draft_of(loader: Loader) -> Draft:
    """Return a scenario's draft. Settings may be wrong or missing, if fields can show that."""
    settings: dict[str, Any] = {}
    try:
        settings = loader.settings(keeps_unfilled=True)
        draft = Draft.of_scenario(Scenario(**settings))
    except SettingsError as error:
        if (
            not (settings and _has_fields(settings))
            or (draft := Draft.of(settings)).checked.scenario
        ):
            raise loader.placed(error) from None
    return replace(draft, notes=loader.notes)


def _has_fields(settings: Mapping[str, Any]) -> bool:
    """Whether a form would leave none of these settings out."""

    def fits(fields: Mapping[str, Field], entry: object) -> bool:
        return isinstance(entry, dict) and all(
            key in fields
            and (fields[key].takes_pairs or key == "correlation" or not isinstance(value, dict))
            for key, value in entry.items()
        )

    if isinstance(today := settings.get("today"), dict):
        own = {key: value for key, value in today.items() if key not in OF_TODAY}
        settings = {**settings, "today": own, **{key: today.get(key, []) for key in OF_TODAY}}
    groups = {name: fields for name, fields in SECTIONS.items() if name}
    groups |= {} if "products" in settings else {"product": TABLES["products"]}
    lists = {name: settings.get(name, []) for name in TABLES}
    own = {key: value for key, value in settings.items() if key not in {*groups, *lists, *OF_A_FIT}}
    return (
        fits(SECTIONS[""], own)
        and all(fits(fields, settings.get(name, {})) for name, fields in groups.items())
        and all(isinstance(entries, list) for entries in lists.values())
        and all(fits(TABLES[name], entry) for name, entries in lists.items() for entry in entries)
    )


def example() -> Draft:
    """Return the starter."""
    with as_file(files(starter) / "scenario.toml") as file:
        return draft_of(Loader(file))


@worded(as_field)
def dropped_scenario(report: Report, paths: Sequence[Path]) -> Draft:
    """Return the draft of the one scenario among some files. It may name only those files."""
    names = [path.name for path in paths]
    scenario, *others = (name for name in names if name.lower().endswith(".toml"))
    if others:
        raise InputError(f"{scenario} and {others[0]} are both scenarios; open one at a time")

    def locate(path: str) -> Path:
        # A Mac writes accents apart from their letters, and neither it nor Windows minds case.
        name = PurePosixPath(path).name
        alike = [each for each in names if _caseless(each) == _caseless(name)]
        if name not in names and len(alike) != 1:
            raise InputError(
                f"names {path!r:.100}, which was not opened with it. Choose the scenario and its "
                "tables together"
            )
        return Path(name if name in names else alike[0])

    with chdir(paths[0].parent):
        return draft_of(Loader(Path(scenario), locate))


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


@worded(as_field)
def table_lines(report: Report, path: Path) -> Lines:
    """Return the cells of the table in a file, its headings first."""
    with chdir(path.parent):
        table = find_table(read_grid(Path(path.name), NamedTable(path=path.name)))
    if len(table.rows) > 2 * MAX_MARKET_ROWS:
        raise InputError(f"{path.name}: has {len(table.rows):,} rows, too many for a firm's table")
    columns = (table.cells([column]) for column in range(len(table.headings)))
    rows = zip(*([_as_typed(cell) for cell in cells] for cells in columns), strict=True)
    return [table.headings, *rows]


def _as_typed(cell: str) -> str:
    """Return a cell's text. A number that a workbook held as one must not be read another way."""
    text = tidied(tidy(cell.removeprefix(TYPED)))
    return re.sub(r"^(-?\d{1,3}\.\d{3})$", r"\g<1>0", text) if cell.startswith(TYPED) else text
