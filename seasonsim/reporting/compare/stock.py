"""A table of stock, lost sales and the fill rate, season by season."""

from seasonsim.reporting.toolkit.cells import number_cell, share_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.wording import counted
from seasonsim.studies.compare.stock import PolicyStock

_COLUMNS = {
    "ordered": "Ordered",
    "demand": "Demand",
    "expedited": "Expedited",
    "lost": "Lost",
    "stock": "Stock kept",
}
MEANS_OVER = "Means over the firms that closed each season"


def stock_table(stock: PolicyStock, most: int) -> Table:
    """Return a policy's units in each of its first seasons."""
    seasons = stock.seasons[:most]
    shown = [key for key in _COLUMNS if any(getattr(each, key).estimate for each in seasons)]
    rows = [
        [
            Cell(str(each.season)),
            *(number_cell(getattr(each, key)) for key in shown),
            share_cell(each.fill_rate),
        ]
        for each in seasons
    ]
    columns = [Column("Season"), *(Column(_COLUMNS[key]) for key in shown), Column("Fill rate")]
    note = (
        f"{MEANS_OVER}. The fill rate is the share of demand in the markets served that is not "
        "lost."
    )
    if later := len(stock.seasons) - len(seasons):
        note += f" The table stock_by_season has {counted(later, 'more season')}."
    return Table(f"Units by season under the {stock.name} policy", columns, rows, note)
