"""The opening cash that each policy needs, against what the firm has."""

from seasonsim.model.records import Threshold
from seasonsim.reporting.toolkit.cells import (
    INTERVALS,
    POLICY,
    money_cell,
    policy_cell,
    reserve_cell,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.phrases import under
from seasonsim.studies.common.profit import FUNDED, UNTIL_FAILURE
from seasonsim.studies.common.wording import day_text, margin_of, money, percent
from seasonsim.studies.reserve.levels import NOUNS
from seasonsim.studies.reserve.result import ReserveResult


def reserve_table(result: ReserveResult) -> Table:
    """Return the opening cash that each policy needs, against what the firm has."""
    rows = []
    for each in result.policies:
        needed, gap = Cell("no amount is enough"), Cell("n/a")
        if each.needed:
            needed = reserve_cell(each.needed, result.currency)
            gap = Cell(cash_gap(each.needed, result))
        elif each.holds_between:
            low, high = each.holds_between
            span = f"{money(low, result.currency)} to {money(high, result.currency)}"
            needed = Cell(span, ["more is not safer"])
            gap = Cell(f"{'within' if low <= result.held <= high else 'outside'} the range")
        name = policy_cell(each.name, "mostly idle" if each.mostly_idle else "")
        profit = money_cell(each.profit_a_year, result.currency) if each.profit_a_year else None
        ceiling = survival_cell(each.ceiling, result.survival_target)
        rows.append([name, needed, profit or Cell("n/a"), gap, ceiling])
    noun = NOUNS[result.size].capitalize()
    held = money(result.held, result.currency)
    headings = [
        f"{noun} needed",
        "Funded profit a year" if result.profit_is_funded else "Profit a year",
        "Against its own",
    ]
    headings.append(f"With ample {result.size}")
    note = (
        f"{INTERVALS} {profit_meaning(result)} It is with the {result.size} needed, or else the "
        f"most tried. The firm has {held}."
    )
    title = f"{noun} for {percent(result.survival_target)} survival{under(result.stress)}"
    return Table(title, [POLICY, *map(Column, headings)], rows, note)


def borrowing_table(result: ReserveResult) -> Table:
    """Return when each policy's line is drawn, and its interest. It is empty for cash."""
    rows = [
        [
            policy_cell(each.name),
            Cell(day_text(each.first_use_day or 0, each.first_use_date)),
            Cell(day_text(each.peak_day, each.peak_date)),
            money_cell(each.interest_a_year, result.currency),
        ]
        for each in result.policies
        if each.peak_day is not None and each.interest_a_year
    ]
    note = (
        "Half of the firms that borrow have begun by the first date. The second is the commonest "
        "in the futures that need about all of the line."
    )
    columns = [POLICY, *map(Column, ("First drawn", "Peaks", "Interest a year"))]
    return Table("The use of the line", columns, rows, note)


def profit_meaning(result: ReserveResult) -> str:
    """Say which figure of profit a reserve comes with."""
    return FUNDED if result.profit_is_funded else UNTIL_FAILURE


def cash_gap(needed: Threshold, result: ReserveResult) -> str:
    """Say how the cash held compares with a reserve."""
    held, margin = result.held, margin_of(needed)
    gap = money(abs(held - needed.estimate), result.currency, margin)
    if needed.high is not None and held >= needed.high:
        return f"{gap} to spare" if held > needed.estimate else "just enough"
    return f"{gap} short" if held < needed.low else "too close to call"
