"""An order to check, from a file of products and units."""

from contextlib import suppress
from pathlib import Path

from seasonsim.files.tables.file_formats import read_grid
from seasonsim.files.tables.goods import read_order
from seasonsim.files.tables.options import NamedEntries
from seasonsim.model.errors import InputError
from seasonsim.model.notices import warn_of
from seasonsim.model.scenario import Scenario, resolve

_OUR_TABLE = "purchase_order"


def order_in(path: Path, scenario: Scenario) -> dict[str, dict[str, float]]:
    """Return a file's units by product, under each policy that it names, or else under ""."""
    options, grid = NamedEntries(path=str(path)), None
    # The workbook of a saved run has the purchase order on a sheet of its own.
    with suppress(InputError):
        if path.suffix.lower() == ".xlsx":
            grid = read_grid(path, options.replace(sheet=_OUR_TABLE))
    grid = grid or read_grid(path, options)
    each = zip(
        resolve(scenario).listed.products, scenario.products or [scenario.product], strict=True
    )
    units = read_order(grid, options, {name: own.pack_size if own else None for name, own in each})
    warn_of(grid.notes)
    return units
