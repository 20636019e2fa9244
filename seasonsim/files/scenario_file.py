"""Scenario files, and the tables that they name."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any, TypeVar

from seasonsim.files.provenance import version_notes
from seasonsim.files.tables.correlation import read_correlation
from seasonsim.files.tables.entries import TO_FILL_IN, EntryTable
from seasonsim.files.tables.file_formats import read_grid
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.markets import read_markets
from seasonsim.files.tables.numbers import is_number
from seasonsim.files.tables.options import NamedEntries, NamedHistory, NamedTable
from seasonsim.files.tables.products import read_products
from seasonsim.files.today_tables import TodayTables
from seasonsim.files.toml_text import read_toml
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive, warn_of
from seasonsim.model.scenario import Scenario
from seasonsim.model.settings.market import PARAMETERS, row_label
from seasonsim.model.settings.validation import SettingsError
from seasonsim.model.text import listing, suggest

FORMAT_VERSION = 1
# In the name of a table that an update has yet to give its own.
STAGED = re.compile(r"\.updating-[0-9a-f]{8}")
_Named = TypeVar("_Named", bound=NamedTable)


def scenario_path(path: str | PathLike[str]) -> Path:
    """Return a scenario's file, given that or a folder that holds it as `scenario.toml`."""
    inside = Path(path, "scenario.toml")
    # Path.is_file would raise on a bad name, which reading the file explains better.
    return inside if isfile(inside) else Path(path)  # noqa: PTH113


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a scenario from a TOML file, with the tables that it names.

    The file is data and never runs code. Paths in it are relative to it. `init` writes a
    commented example.

    Parameters
    ----------
    path : str or path
        The file, or a folder that holds it as ``scenario.toml``.

    Returns
    -------
    Scenario
        The checked scenario, with every table read in.

    Raises
    ------
    InputError
        If a file cannot be read, a setting is missing, unknown or out of bounds, or a "FILL IN"
        from `fit` remains. The message names the file, and the key or the cell.

    Warns
    -----
    SeasonsimWarning
        For each thing that was assumed or skipped in reading, and if the file is a saved run's
        ``inputs.toml`` from other versions of seasonsim or its libraries.

    Examples
    --------
    >>> import seasonsim
    >>> scenario = seasonsim.load_scenario(seasonsim.init("demo"))
    >>> scenario.name, len(scenario.markets), scenario.seasons
    ('Outdoor clothing', 9, 6)
    """
    scenario, notices = read_scenario(path)
    warn_of(notices)
    return scenario


def read_scenario(path: str | PathLike[str]) -> tuple[Scenario, list[Notice]]:
    """Return a file's scenario, and what was assumed in reading it."""
    loader = Loader(scenario_path(path))
    return scenario_of(loader), loader.notes


def scenario_of(loader: "Loader") -> Scenario:
    """Return the checked scenario of a file that is being read."""
    if unfilled := [".".join(keys) for keys in loader.unfilled]:
        raise InputError(
            f"{loader.file}: still to fill in: {listing(unfilled, most=10)}. Put your own figure "
            f'in place of each "{TO_FILL_IN}"'
        )
    try:
        return Scenario(**loader.settings())
    except SettingsError as error:
        raise loader.placed(error) from None


def _check_version(file: Path, version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"{file}: format_version: must be {FORMAT_VERSION}, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file}: has format_version {version}, but this seasonsim reads up to "
            f"{FORMAT_VERSION}; install a newer seasonsim"
        )


def _unfilled(value: object, *place: str) -> Iterator[tuple[str, ...]]:
    """Yield the keys that lead to each setting that still holds the placeholder from `fit`."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _unfilled(each, *place, key)
    elif value == TO_FILL_IN:
        yield place


def _composed(value: Any) -> Any:
    """Join accents to their letters, as tables do, so that a name is the same in both."""
    if isinstance(value, dict):
        return {key: _composed(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_composed(each) for each in value]
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


class Loader:
    """Reads a scenario and its tables, and remembers where each market and product came from.

    `locate` gives the file of a table that the scenario names. By default it is relative to it.
    """

    def __init__(self, file: Path, locate: Callable[[str], Path] | None = None) -> None:
        if file.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
            raise InputError(
                f"{file}: is a table, not a scenario. `seasonsim fit` builds a scenario from a "
                "history of sales, and `seasonsim init` writes one that can name a table of markets"
            )
        self.file, self._locate = file, locate or file.parent.joinpath
        self._document, self.notes, self.source = read_toml(file)
        self.notes += version_notes(file)
        _check_version(file, self._document.pop("format_version", FORMAT_VERSION))
        if not isinstance(self._document.get("fit", {}), dict):
            del self._document["fit"]
        self.unfilled = list(_unfilled(self._document))
        self.tables: dict[str | int, EntryTable] = {}
        # Every file that the scenario names, as it names it.
        self.paths: dict[str, Path] = {}
        self._today = TodayTables(self._open)

    def settings(self, keeps_unfilled: bool = False) -> dict[str, Any]:
        """Return the keywords of the scenario, not yet checked, with every table read in."""
        self._keeps_unfilled = keeps_unfilled
        return dict(_composed(self._with_tables(self._document)))

    def _with_tables(self, document: dict[str, Any]) -> dict[str, Any]:
        """Put the contents of each table in place of its path."""
        demand = document.get("demand")
        demand = demand if isinstance(demand, dict) else {}
        if _names_table(document.get("products")):
            options, grid = self._open(NamedEntries, document["products"], "products")
            self.tables["products"] = read_products(grid, options)
            document["products"] = self.tables["products"].entries
            self.notes += grid.notes
        if _names_table(document.get("markets")):
            options, grid = self._open(NamedEntries, document["markets"], "markets")
            products = document.get("products", [])
            count = len(products) if isinstance(products, list) else 1
            self.tables["markets"] = read_markets(
                grid, options, with_demand="history" not in demand, products=count
            )
            document["markets"] = self.tables["markets"].entries
            self.notes += grid.notes
        self._today.read_into(document)
        self.notes += self._today.notes
        if _names_table(sales := document.get("past_sales")) and not (
            isinstance(sales, dict) and "units" in sales
        ):
            # This needs pandas, which other scenarios should not wait for.
            from seasonsim.files.past_sales import read_past_sales

            _, grid = self._open(NamedTable, sales, "past_sales")
            document["past_sales"] = read_past_sales(grid).model_dump(mode="json")
            self.notes += grid.notes
        markets = document.get("markets")
        # Anything else is for the scenario's own checks to explain.
        if not isinstance(markets, list) or not all(
            isinstance(market, dict) and isinstance(market.get("name"), str) for market in markets
        ):
            demand.pop("history", None)
            return document
        names = [_composed(market["name"]) for market in markets]
        if _names_table(demand.get("correlation")) and all(names):
            _, grid = self._open(NamedTable, demand["correlation"], "demand", "correlation")
            demand["correlation"] = read_correlation(grid, list(dict.fromkeys(names)))
            self.notes += grid.notes
        if "history" in demand:
            rows = [_composed(row_label(each["name"], each.get("product"))) for each in markets]
            self._resample(demand.pop("history"), markets, rows)
        return document

    def _open(self, kind: type[_Named], given: Any, *key: str) -> tuple[_Named, Grid]:
        try:
            options = kind(**given) if isinstance(given, dict) else kind(path=given)
        except SettingsError as error:
            raise SettingsError([(key + path, cause) for path, cause in error.problems]) from None
        try:
            path = self._locate(options.path.replace("\\", "/").replace("\0", ""))
            self.paths[options.path] = path
            if STAGED.search(options.path):
                text = (
                    f"An update was cut short, so the scenario reads {options.path}. It is whole, "
                    "but run the update again before you edit its tables."
                )
                self.notes.append(decisive("update_cut_short", text))
            return options, replace(read_grid(path, options), keeps_unfilled=self._keeps_unfilled)
        except InputError as error:
            raise InputError(f"{self.file}: {'.'.join(key)}: {error}") from None

    def _resample(self, given: Any, markets: list[dict[str, Any]], names: list[str]) -> None:
        """Give each market its past seasons as its demand."""
        # Histories need SciPy's optimisers, which other scenarios should not wait for.
        from seasonsim.files.history.options import Expected, HistoryOptions
        from seasonsim.files.history.reader import history_in
        from seasonsim.files.history.sources import table_in

        options, grid = self._open(NamedHistory, given, "demand", "history")
        reading = HistoryOptions(**options.model_dump(include={"missing"}))
        history = history_in(table_in(grid), reading.replace(season_length=1), Expected(names))
        frame = history.to_frame()
        for name in names:
            if name not in frame:
                hint = suggest(name, history.markets)
                raise InputError(f"{grid.source}: has no figures for the market {name!r}. {hint}")
        whole = frame[list(dict.fromkeys(names))].dropna()
        if len(whole) < 2:
            raise InputError(
                f"{grid.source}: has {len(whole)} seasons with a figure for every market, and "
                "resampling needs at least 2; fill the gaps or leave out the markets that have them"
            )
        if len(whole) < len(frame):
            left = len(frame) - len(whole)
            grid.note(
                "seasons_with_gaps", f"left out {left} seasons in which a market has no figure"
            )
        for position, (market, name) in enumerate(zip(markets, names, strict=True)):
            if own := [key for key in ("distribution", *PARAMETERS) if key in market]:
                cause = "does not apply, because demand.history gives every market its demand"
                raise SettingsError([(("markets", position, own[0]), cause)])
            market.update(distribution="history", values=whole[name].tolist())
        self.notes += grid.notes

    def placed(self, error: SettingsError) -> InputError:
        """Return the error with each problem's place added: its file, or its cell in a table."""
        problems: list[tuple[tuple[str | int, ...], str]] = []
        for given, cause in error.problems:
            if isinstance(path := self._today.place(given), str):
                problems.append(((), f"{path}: {cause}"))
            elif len(path) > 1 and path[0] in self.tables and isinstance(path[1], int):
                place = self.tables[path[0]].place(path[1], str(path[2]) if len(path) > 2 else "")
                problems.append(((), f"{place}: {cause}"))
            elif len(path) == 1 and path[0] in self.tables:
                problems.append(
                    ((), f"{self.tables[path[0]].table.grid.source}: {path[0]}: {cause}")
                )
            else:
                problems.append(((), f"{self.file}: {SettingsError([(path, cause)])}"))
        return InputError(str(SettingsError(problems)))


def _names_table(value: object) -> bool:
    """Whether a setting points to a table's file, rather than holding the data itself."""
    if isinstance(value, str):
        return not is_number(value)
    return isinstance(value, dict) and "values" not in value and "name" not in value
