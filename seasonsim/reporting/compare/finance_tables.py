"""What finance asks for: the low point, cash by month, and profit and loss by year."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from seasonsim.model.records import Estimate
from seasonsim.reporting.toolkit.cells import money_cell, policy_columns, share_cell, share_text
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.low_points import LowPoint
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import counted, day_text, margin_of, number
from seasonsim.studies.compare.finances import Balance, Finances, Year
from seasonsim.studies.compare.result import Comparison

_MOST_YEARS = 10
_SHORT_YEARS = 2
_SHORT_ROWS = {
    "Sales and salvage": "sales salvage",
    "Goods": "stock expediting penalties holding",
    "Fixed costs, overhead": "fixed_costs overhead",
    "Interest and tax": "interest tax",
}
_NOTHING = Estimate(estimate=0, low=0, high=0)
_YEAR_ROWS = {
    "sales": "Sales",
    "salvage": "Salvage",
    "stock": "Stock used",
    "expediting": "Expediting",
    "penalties": "Shortage penalties",
    "holding": "Holding",
    "fixed_costs": "Markets' fixed costs",
    "overhead": "Overhead",
    "profit": "Profit",
    "interest": "Interest",
    "tax": "Tax",
    "net_profit": "Net profit",
    "payouts": "Paid to the owners",
}


def low_points_table(result: Comparison) -> Table:
    """Return how low each policy's cash goes and when, and the most that it borrows."""
    as_money = partial(money_cell, currency=result.currency)

    def cash(low: LowPoint) -> Cell:
        cell = as_money(low.cash)
        return replace(cell, details=[*cell.details, *(["fails there"] if low.past_limit else [])])

    def when(low: LowPoint) -> Cell:
        share = low.share_on_day
        how_often = [f"in {share_text(share)} of them"] if share.estimate < 1 else []
        return Cell(day_text(low.day, low.date), how_often)

    measures: list[tuple[str, Callable[[Finances], Cell]]] = [
        ("Lowest cash, typical future", lambda each: cash(each.typical)),
        ("Most often on", lambda each: when(each.typical)),
        ("Lowest cash, bad future", lambda each: cash(each.bad)),
        ("Most often on", lambda each: when(each.bad)),
    ]
    note = (
        "Half of all futures go at least as low as the typical one, and 1 in 20 as the bad one. "
        "Each day is the commonest among futures with about that low point. A failed firm counts "
        "up to its failure."
    )
    if result.inputs["firm"]["credit_limit"]:
        measures += [
            ("Peak borrowing, typical", lambda each: as_money(each.typical.peak_borrowing)),
            ("Peak borrowing, bad", lambda each: as_money(each.bad.peak_borrowing)),
            ("Firms that ever borrow", lambda each: share_cell(each.borrowing_chance)),
        ]
        note += " Borrowing is the use of the credit limit, and leaves out any named loan."
    else:
        note += " The firm has no credit, so its peak borrowing is 0."
    if any(each.losing_year_chance for each in result.finances):
        among = "funded firms" if _is_funded(result) else "the firms that trade in a whole one"
        note += f" A losing year is counted among {among}."
        measures.append(("Firms with a losing year", lambda each: _share(each.losing_year_chance)))
    rows = [[Cell(label), *map(write, result.finances)] for label, write in measures]
    columns = [Column("Measure", numeric=False), *policy_columns(f.name for f in result.finances)]
    return Table("The low point of cash", columns, rows, note + _drawn_from(result))


def months_table(result: Comparison, finances: Finances, most: int) -> Table:
    """Return a policy's receipts, payments and balance in each of its first months."""
    months = finances.months[:most]
    kinds = list(months[0].by_kind)
    figures: dict[str, Sequence[Estimate | Balance]] = {}
    for kind in kinds:
        heading = {"sales": "Sales in", "salvage": "Salvage in"}.get(
            kind, kind.replace("_", " ").capitalize()
        )
        figures[heading] = [month.by_kind[kind] for month in months]
    figures["Mean balance"] = [month.balance for month in months]
    figures["Balance, 5%"] = [month.p5 for month in months]
    figures["Balance, 95%"] = [month.p95 for month in months]
    labels = [Cell(month.month.capitalize()) for month in months]
    largest = max(abs(each.estimate or 0) for column in figures.values() for each in column)
    # Even a figure that is certain is written in whole units, unless all are small.
    finest = max(min(largest / 1e3, 3), largest / 1e9)
    rows = [
        [label, *(_rounded(each, finest) for each in row)]
        for label, row in zip(labels, zip(*figures.values(), strict=True), strict=True)
    ]
    title = f"Cash by month under the {finances.name} policy"
    title += f", in {result.currency}" if result.currency else ""
    note = (
        "Money in, and then payments of each kind, are means over all firms. Balances are at the "
        "month's end, and failed firms rank lowest. Each figure is rounded to the digits that its "
        "interval supports, and the table cash_by_month has the intervals."
    )
    if len(months) < len(finances.months):
        note += f" It also has the {counted(len(finances.months) - most, 'month')} after these."
    columns = [Column("Month", numeric=False), *map(Column, figures)]
    return Table(title, columns, rows, note + _drawn_from(result))


def _rounded(figure: Estimate | Balance, finest: float) -> Cell:
    """Write a figure without its interval, to the digits that the interval supports."""
    if not (value := figure.estimate):
        return Cell("failed" if value is None else "0")
    margins = (abs(end - value) for end in (figure.low, figure.high) if end is not None)
    return Cell(number(value, max(finest, *margins)))


def years_table(result: Comparison, finances: Finances) -> Table:
    """Return a policy's profit and loss in each of its first years."""
    years, rows = _years(result, finances)[:_MOST_YEARS], []
    # A mean of a few cents beside sales of millions is noise to a reader.
    least = 1e-6 * max(abs(year.sales.estimate) for year in years)
    for field, label in _YEAR_ROWS.items():
        figures, total = [getattr(year, field) for year in years], field.endswith("profit")
        if field == "profit" or any(each and each.estimate for each in figures):
            shown = (each if max(-each.low, each.high) > least else _NOTHING for each in figures)
            cells = (replace(money_cell(each, result.currency), strong=total) for each in shown)
            rows.append([Cell(label, strong=total), *cells])
    rows.append([Cell("Chance of a loss"), *(_share(year.loss_chance) for year in years)])
    if any(year.trading.estimate < 1 for year in years):
        rows.append([Cell("Firms trading"), *(share_cell(year.trading) for year in years)])
    headings = (year.year.capitalize() + (" (part)" if year.part_year else "") for year in years)
    note = (
        "Means over all firms, with each closed season spread over its days. The chance of a loss "
        "is of a profit below zero, among the firms trading, and is not given for a part year."
    )
    name, subject = "profit_by_year", "Profit"
    if _is_funded(result):
        name, subject = "funded_profit_by_year", "Funded profit"
        note = (
            "Means, with each season spread over its days. The chance of a loss is of a profit "
            "below zero, and is not given for a part year."
        )
    if len(years) < len(finances.years):
        note += f" The table {name} has the later years."
    title = f"{subject} and loss by year under the {finances.name} policy"
    columns = [Column("Item", numeric=False), *map(Column, headings)]
    return Table(title, columns, rows, note + _drawn_from(result))


def _is_funded(result: Comparison) -> bool:
    return Profit.of(result.policies).is_funded


def _years(result: Comparison, finances: Finances) -> list[Year]:
    return finances.funded_years if _is_funded(result) else finances.years


def _share(figure: Estimate | None) -> Cell:
    return share_cell(figure) if figure else Cell("n/a")


def _drawn_from(result: Comparison) -> str:
    count = result.finances[0].replications
    return f" From the first {counted(count, 'future')}." if count < result.replications else ""


def short_years_table(result: Comparison, policy: str) -> Table | str:
    """Return a short profit and loss for a policy's first years."""
    if not result.finances:
        return "This run has no figures by year."
    years = _years(result, find(result.finances, policy))[:_SHORT_YEARS]
    finest = max(abs(year.sales.estimate) for year in years) / 1e5

    def summed(year: Year, keys: str) -> Cell:
        parts: list[Estimate] = [getattr(year, key) or _NOTHING for key in keys.split()]
        # The margin of a sum is at most the sum of the margins.
        margin = max(sum(map(margin_of, parts)), finest)
        return Cell(number(sum(part.estimate for part in parts), margin))

    rows = [[Cell(label), *(summed(y, keys) for y in years)] for label, keys in _SHORT_ROWS.items()]
    nets = (replace(money_cell(year.net_profit, ""), strong=True) for year in years)
    rows.append([Cell("Net profit", strong=True), *nets])
    rows.append([Cell("Chance of a loss"), *(_share(year.loss_chance) for year in years)])
    headings = (year.year.capitalize() + (" (part)" if year.part_year else "") for year in years)
    title, note = "Mean profit and loss", "Rounded. Firms count until they fail."
    if _is_funded(result):
        title, note = "Funded profit and loss", "Rounded means."
    title += f", in {result.currency}" if result.currency else ""
    note += " A loss is before interest and tax."
    return Table(title, [Column("", numeric=False), *map(Column, headings)], rows, note)
