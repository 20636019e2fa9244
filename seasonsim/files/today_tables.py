"""The tables that a scenario's [today] names: open orders, balances and a stock count."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from typing import Any, Protocol, TypeVar

from seasonsim.files.tables.balances import read_balances
from seasonsim.files.tables.entries import EntryTable
from seasonsim.files.tables.goods import read_open_orders, read_stock
from seasonsim.files.tables.grid import Grid
from seasonsim.files.tables.options import NamedBalances, NamedEntries, NamedTable
from seasonsim.files.tables.table_detection import NoRowsError
from seasonsim.model.assortment import UNNAMED
from seasonsim.model.errors import InputError
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.settings.sections import Terms
from seasonsim.model.settings.validation import problem

_Named = TypeVar("_Named", bound=NamedTable)


class Opener(Protocol):
    """Opens the table that a setting names."""

    def __call__(self, kind: type[_Named], given: Any, /, *key: str) -> tuple[_Named, Grid]: ...


class TodayTables:
    """Puts the contents of those tables in a scenario's keywords, and keeps each entry's place."""

    def __init__(self, open_table: Opener) -> None:
        self._open = open_table
        self.notes: list[Notice] = []
        self.come_in_part: set[int] = set()
        self._places: dict[tuple[str, int], tuple[EntryTable, int] | int] = {}

    def read_into(self, settings: dict[str, Any]) -> None:
        """Replace each path. Anything of the wrong shape is left for the scenario to explain."""
        today, products = (
            settings.get("today"),
            settings.get("products") or [settings.get("product")],
        )
        if not (isinstance(today, dict) and isinstance(products, list)):
            return
        if not all(isinstance(each, dict) for each in products):
            return
        named = {str(each.get("name", UNNAMED)): each for each in products}
        costs = {name: each.get("unit_cost") for name, each in named.items()}
        if "stock" in today:
            options, grid = self._open(NamedEntries, today.pop("stock"), "today", "stock")
            for name, units in read_stock(grid, options, list(named)).items():
                if named[name].get("opening_stock", units) not in (units, 0):
                    grid.note("count_replaces_stock", "replaces the products' own opening_stock")
                named[name]["opening_stock"] = units
            self.notes += grid.notes

        def orders(given: Any) -> EntryTable:
            options, grid = self._open(NamedEntries, given, "today", "orders")
            return read_open_orders(grid, options, costs)

        def balances(given: Any) -> EntryTable:
            options, grid = self._open(NamedBalances, given, "today", "balances")
            return read_balances(grid, options, _today(settings), _terms(settings))

        self._expand(today, "orders", orders)
        self._expand(today, "balances", balances)

    def _expand(self, today: dict[str, Any], key: str, read: Callable[[Any], EntryTable]) -> None:
        if key not in today:
            return
        entries: list[Any] = []
        for position, each in enumerate(
            today[key] if isinstance(today[key], list) else [today[key]]
        ):
            if isinstance(each, str) or (isinstance(each, dict) and "path" in each):
                try:
                    table = read(each)
                except NoRowsError as error:
                    text = f"{str(error).partition(', row ')[0]} has no rows, so it adds no {key}."
                    self.notes.append(decisive("list_is_empty", text))
                    continue
                rows = range(len(table.entries))
                self._places |= {(key, len(entries) + row): (table, row) for row in rows}
                self.come_in_part |= {len(entries) + row for row in table.come_in_part}
                entries += table.entries
                self.notes += table.table.grid.notes
            else:
                self._places[key, len(entries)] = position
                entries.append(each)
        today[key] = entries

    def place(self, path: tuple[str | int, ...]) -> str | tuple[str | int, ...]:
        """Return the cell that a problem lies in, or else its path as the file has it."""
        if path[:1] != ("today",) or len(path) < 3 or not isinstance(path[2], int):
            return path
        found = self._places.get((str(path[1]), path[2]), path[2])
        if isinstance(found, int):
            return (*path[:2], found, *path[3:])
        return found[0].place(found[1], str(path[3]) if len(path) > 3 else "")


def _today(settings: Mapping[str, Any]) -> date:
    with suppress(ValueError):
        return date.fromisoformat(str(settings.get("start_date")))
    cause = "[today] needs today's date at the top of the file, such as start_date = 2027-03-10"
    raise problem(cause, "start_date")


def _terms(settings: Mapping[str, Any]) -> Terms:
    with suppress(InputError, TypeError):
        given = settings.get("terms", {})
        return given if isinstance(given, Terms) else Terms(**given)
    return Terms()
