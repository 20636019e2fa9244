"""A lender's statements as figures under a bookkeeper's headings, for a page and a workbook."""

from collections.abc import Iterator, Sequence

from seasonsim.files.workbook import Line, Statement
from seasonsim.model.records import Estimate, Record
from seasonsim.reporting.toolkit.inputs import calendar_of, years_of
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import date_text, day_text, margin_of, span_text
from seasonsim.studies.compare.finances import FundedStatements, Period
from seasonsim.studies.compare.result import Comparison

LIMIT, HEADROOM = "Overdraft limit", "Headroom, bad case"
_RECEIPTS = {
    "Customers": "sales opening_debtors",
    "Clearance sales": "salvage",
    "Loans and other receipts": "cash_flows_in",
}
_PAYMENTS = {
    "Supplier deposits": "deposit",
    "Suppliers": "supplier",
    "Opening creditors": "opening_creditors",
    "Rush purchases": "expediting",
    "Penalties": "penalties",
    "Storage": "holding",
    "Selling costs": "fixed_costs",
    "Overheads": "overhead",
    "Bank interest": "interest",
    "Tax": "tax",
    "Drawings and dividends": "payout",
    "Loan repayments, other": "cash_flows_out one_off_loss",
}
# Each line's field, with its heading. Totals are in capitals.
_PROFIT = {
    "sales": "Sales",
    "salvage": "Clearance sales",
    "stock": "Cost of goods sold",
    "expediting": "Rush purchases",
    "penalties": "Penalties",
    "holding": "Storage",
    "GROSS_PROFIT": "Gross profit",
    "fixed_costs": "Selling costs",
    "overhead": "Overheads",
    "PROFIT": "Operating profit",
    "interest": "Bank interest",
    "tax": "Tax",
    "NET_PROFIT": "Net profit",
    "payouts": "Drawings and dividends",
}
_BALANCES = {
    "cash": "Cash at bank",
    "debtors": "Trade debtors",
    "stock": "Stock",
    "deposits": "Deposits paid to suppliers",
    "ASSETS": "Current assets",
    "overdraft": "Bank overdraft",
    "creditors": "Trade creditors",
    "LIABILITIES": "Current liabilities",
    "NET_ASSETS": "Net current assets",
    "opening_net_worth": "Capital brought forward",
    "profit": "Profit to date",
    "payouts": "Less drawings and dividends",
    "other_flows": "Loans and other flows, net",
    "NET_WORTH": "Capital employed",
}


def funded_of(result: Comparison) -> FundedStatements | None:
    """Return the recommended policy's statements, if it has any for a firm that is kept going."""
    return find(result.finances, result.verdict.recommended).funded if result.finances else None


def brief_figures(result: Comparison) -> list[Line]:
    """Return the figures that head the brief, each with its interval, under the brief's words."""
    best, years = result[result.verdict.recommended], years_of(result)
    profit, order = Profit.of(result.policies, years), find(result.plans, best.name).order
    losing = find(result.finances, best.name).losing_year_chance if result.finances else None

    def ends(figure: Estimate) -> list[float]:
        return [figure.estimate, figure.low, figure.high]

    return [
        Line(f"Lasts {span_text(years)}", ends(best.survival), "share"),
        Line(profit.heading, ends(profit.shown(best))),
        *([Line("Chance of a losing year", ends(losing), "share")] if losing else []),
        *(
            [Line("The order costs", [order.cost]), Line("Deposit", [order.deposit])]
            if order
            else []
        ),
    ]


def bank_statements(result: Comparison, funded: FundedStatements) -> list[Statement]:
    """Return cash by week and by month, profit and loss, and the balance sheets."""
    dates = calendar_of(result).dates

    def on(day: int) -> str:
        return day_text(day, dates.date_on(day)).replace("day", "Day")

    months = [
        date_text(first).partition(" ")[2]
        if (first := dates.date_on(each.first_day))
        else each.month.capitalize()
        for each in funded.months
    ]
    weeks, sheets = [on(each.last_day) for each in funded.weeks], funded.balance_sheet
    years = [on(each.last_day) for each in funded.profit_and_loss]
    days = ["Opening", *(on(each.day) for each in sheets[1:])]
    return [
        Statement("13 weeks", "Week ending", weeks, [*_cash(result, funded.weeks)]),
        Statement("Months", "Month", months, [*_cash(result, funded.months)]),
        Statement("Profit and loss", "Period to", years, _lines(funded.profit_and_loss, _PROFIT)),
        Statement("Balance sheet", "As at", days, _lines(sheets, _BALANCES)),
    ]


def _line(label: str, figures: Sequence[Estimate], is_total: bool = False) -> Line:
    margin = max(map(margin_of, figures))
    return Line(label, [each.estimate for each in figures], "total" if is_total else "sum", margin)


def _lines(records: Sequence[Record], headings: dict[str, str]) -> list[Line]:
    lines = (
        _line(label, [getattr(each, key.lower()) for each in records], key.isupper())
        for key, label in headings.items()
    )
    return [each for each in lines if each.kind == "total" or any(each.values)]


def _cash(result: Comparison, periods: Sequence[Period]) -> Iterator[Line]:
    firm, closing = result.inputs["firm"], [each.balance.estimate for each in periods]
    yield Line("Opening balance", [firm["opening_cash"], *closing[:-1]])
    for kinds, total in ((_RECEIPTS, "receipts"), (_PAYMENTS, "payments")):
        for label, names in kinds.items():
            own = [name for name in names.split() if name in periods[0].by_kind]
            if any(sums := [sum(x.by_kind[name].estimate for name in own) for x in periods]):
                yield Line(label, sums)
        yield _line(f"Total {total}", [getattr(each, total) for each in periods], is_total=True)
    yield _line("Closing balance, expected", [each.balance for each in periods], is_total=True)
    yield Line("Closing balance, bad case", [each.p5.estimate or 0 for each in periods])
    lowest = [(each.lowest and each.lowest.estimate) or 0 for each in periods]
    yield Line("Lowest balance, bad case", lowest)
    yield Line(LIMIT, [0 - firm["credit_limit"]] * len(periods))
    yield Line(HEADROOM, [each + firm["credit_limit"] for each in lowest], "total")
    chances = [each.past_limit.estimate if each.past_limit else 0 for each in periods]
    yield Line("Limit passed by then, chance", chances, "share")
