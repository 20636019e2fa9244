"""The account of a reading: which column is what, and what became of every row."""

import re
from typing import Any

import numpy as np

from seasonsim.estimation.history import History, market_of_rows
from seasonsim.estimation.reading import LeftOut, Reading
from seasonsim.files.history.options import HistoryOptions
from seasonsim.files.history.records import Records
from seasonsim.files.history.spec import ReadingSpec
from seasonsim.files.history.units import ROWS
from seasonsim.files.tables.grid import Grid, Part
from seasonsim.files.tables.periods import is_period
from seasonsim.files.tables.table import Table

_MOST_HEADINGS = 40


def account(
    table: Table,
    spec: ReadingSpec,
    records: Records,
    history: History,
    kept: range,
    options: HistoryOptions,
) -> Reading:
    """Describe a finished history. `kept` are the records' periods that it holds."""
    grid, markets = table.grid, list(dict.fromkeys(market_of_rows(history)))
    products = sorted({product for _, product in history.rows})
    in_market = np.isin(records.names, markets)[records.market]
    in_time = (records.period >= kept.start) & (records.period < kept.stop)
    counted = (in_market & in_time).any(axis=1)
    untold = ~counted
    if records.products:
        is_kept = records.products.among(products)
        grid.leave_out(records.rows[counted & ~is_kept], "a total of products")
        counted &= is_kept
    for name, reason in history.skipped.items():
        if name in records.names:
            rows = untold & (records.market == records.names.index(name)).all(axis=1)
            grid.leave_out(records.rows[rows], f"a market that is {reason}")
            untold &= ~rows
    early = (records.period < kept.start).all(axis=1)
    grid.leave_out(
        records.rows[untold & early],
        f"before the first {'season kept' if options.last else 'whole season with figures'}",
    )
    grid.leave_out(records.rows[untold & ~early], "after the last whole season with figures")
    return Reading(
        columns=_columns(table, spec),
        others={role: [*map(table.name, found)] for role, found in spec.others.items() if found},
        markets=markets,
        products=products,
        periods=list(history.periods),
        period_length=history._calendar.length,
        order_list=records.lists_orders,
        total=float(np.nansum(history.units)),
        rows=int(np.count_nonzero(np.diff(records.rows[counted], prepend=-1))),
        left_out=_left_out(grid),
        options=_settled(table, spec, records)
        | options.model_dump(mode="json", exclude_defaults=True),
        headings=lasting_headings(table),
        formats=dict(grid.formats),
        layout=spec.known,
    )


def lasting_headings(table: Table) -> list[str]:
    """Return the first few headings that are not periods, which a later export has too."""
    lasting = (
        each for each in table.headings[: table.width] if each and not re.search(r"\d\d", each)
    )
    return [each for each in lasting if not is_period(each)][:_MOST_HEADINGS]


def _columns(table: Table, spec: ReadingSpec) -> dict[str, str]:
    money = {name: [c for c in each if c is not None] for name, each in spec.money.items()}
    roles = {"market": spec.market, "product": spec.product, "period": spec.period}
    roles |= (
        {"units": spec.units, "in_stock": spec.stock}
        | money
        | {cost: [c] for cost, c in spec.costs.items()}
    )
    shown = {role: table.titles([*dict.fromkeys(found)], 3) for role, found in roles.items()}
    if spec.across:
        shown[spec.across] = " and ".join(filter(None, [shown[spec.across], "the headings"]))
    shown["units"] = shown["units"] or "one for each row"
    if spec.has_implied_units:
        shown["units"] = "the revenue over the price"
    return {role: text for role, text in shown.items() if text}


def _settled(table: Table, spec: ReadingSpec, records: Records) -> dict[str, Any]:
    """Return the choices that a longer export of the same kind should not make afresh."""
    names: dict[str, Any] = {
        "market": [*map(table.name, spec.market)],
        "period": [*map(table.name, spec.period)],
        "product_column": next(map(table.name, spec.product), None),
        "order_list": records.lists_orders,
        "fiscal_start": int(table.grid.formats.get("fiscal_start", 0)),
        "in_stock": next(map(table.name, spec.stock), None),
    }
    if not spec.across:
        names |= {
            name: table.name(each[0]) for name, each in spec.money.items() if each[0] is not None
        }
        names["units"] = next(map(table.name, spec.units), ROWS if len(spec.money) < 2 else "")
    if spec.known:
        # The layout gives the money, after its discounts. One market stays one as the export grows.
        names |= {"price": None, "revenue": None, "market": names["market"] or ["none"]}
    # A column that a stage added is no option, since the file lacks it.
    added = table.headings[table.width :]
    return {option: value for option, value in names.items() if value and value not in added}


def _left_out(grid: Grid) -> list[LeftOut]:
    found = []
    for reason, rows in grid.left_out.items():
        rows, parts = np.unique(rows), grid.parts or [Part("", grid.name, 0, {})]
        owners = grid.part_of(rows)
        for owner in np.unique(owners).tolist():
            own = rows[owners == owner] - parts[owner].start + 1
            breaks = np.diff(own) > 1
            runs = zip(
                own[np.r_[True, breaks]].tolist(), own[np.r_[breaks, True]].tolist(), strict=True
            )
            texts = [f"{first}-{last}" if last > first else str(first) for first, last in runs]
            found.append(
                LeftOut(source=parts[owner].name, reason=reason, count=len(own), rows=texts)
            )
    return found
