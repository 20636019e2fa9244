"""The two pages for a lender."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log10

import numpy as np
from matplotlib.axes import Axes

from seasonsim.files.workbook import Line, Statement
from seasonsim.model.notices import TAKEN_AS_RIGHT, first_warnings
from seasonsim.reporting.compare.bank_statements import HEADROOM, LIMIT, bank_statements
from seasonsim.reporting.toolkit.document import Chart, Key
from seasonsim.reporting.toolkit.drawing import axes
from seasonsim.reporting.toolkit.inputs import calendar_of, years_of
from seasonsim.reporting.toolkit.palette import INK, MUTED
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import (
    counted,
    day_text,
    money,
    money_range,
    number,
    percent,
    share_range,
    span_text,
)
from seasonsim.studies.compare.finances import FundedStatements
from seasonsim.studies.compare.result import Comparison

# As many columns, and digits in each, as fit across a sheet of paper.
_MONTHS, _YEARS, _DIGITS = 13, 6, 6
_UNITS = {0: "", 3: "thousands of ", 6: "millions of ", 9: "billions of "}
_MOST_WARNINGS, _DWARFS, _NOTHING = 3, 10, "\N{EN DASH}"
_BAD_COLOUR = "#a3320b"


@dataclass(frozen=True)
class Printed:
    """A statement as text. Each row has its line, and a cell for each heading."""

    title: str
    corner: str
    headings: Sequence[str]
    rows: Sequence[tuple[Line, Sequence[str]]]
    note: str


@dataclass(frozen=True)
class BankPages:
    """What the two pages hold."""

    scope: str
    lead: str
    is_safe: bool
    statements: Sequence[Printed]
    chart: Chart
    notes: Sequence[str]


def bank_pages(result: Comparison, funded: FundedStatements) -> BankPages:
    """Return the recommended policy's cash forecast, profit and loss, and balance sheet."""
    weeks, months, years, sheets = bank_statements(result, funded)
    dates, name = calendar_of(result).dates, result.verdict.recommended
    ends = [each.last_day for each in funded.profit_and_loss[:_YEARS]]
    days = [each.day for each in funded.balance_sheet]
    # The lender's risk is greatest at the low point, so the next balance sheet is shown too.
    lowest = next(at for at, day in enumerate(days) if at and day >= funded.bad.day)
    shown = sorted({0, lowest, *(at for at, day in enumerate(days) if day in ends)})
    currency, past = result.currency, funded.months[-1].past_limit
    return BankPages(
        f"From {day_text(0, dates.date_on(0))}, over {span_text(years_of(result))}, ordering by "
        f"the {name} policy. From {counted(find(result.finances, name).replications, 'future')}.",
        _lead(result, funded),
        bool(past and past.estimate <= 1 - result.survival_target),
        [
            _printed("Cash flow, the next 13 weeks", weeks, range(len(weeks.headings)), currency),
            _printed("Cash flow by month", months, range(len(months.headings))[:_MONTHS], currency),
            _printed("Profit and loss", years, range(len(ends)), currency),
            _printed("Balance sheet", sheets, shown, currency),
        ],
        _chart(result, funded),
        _notes(result),
    )


def _lead(result: Comparison, funded: FundedStatements) -> str:
    currency, limit = result.currency, result.inputs["firm"]["credit_limit"]
    typical, bad = (
        f"{money_range(low.cash, currency)}, most often on {day_text(low.day, low.date)}"
        for low in (funded.typical, funded.bad)
    )
    passes = f"passes its limit of {money(limit, currency)}" if limit else "is ever overdrawn"
    text = f"At its lowest the balance is typically {typical}. One future in 20 goes below {bad}."
    if past := funded.months[-1].past_limit:
        text = f"The chance that the firm {passes} is {share_range(past)}. {text}"
    if (streak := result[result.verdict.recommended].failed_by_streak).estimate:
        text += f" In {share_range(streak)} of futures a run of losses would close it first."
    if result[result.verdict.recommended].mostly_idle:
        text = f"The firm mostly serves no market. {text}"
    return text


def _printed(title: str, whole: Statement, columns: Sequence[int], currency: str) -> Printed:
    """Return some columns of a statement, in the smallest unit in which they fit."""
    lines = [line._replace(values=[line.values[at] for at in columns]) for line in whole.lines]
    digits, note = _DIGITS + 3 * (len(columns) <= _YEARS + 2), ""
    flows = [line for line in lines if line.label not in (LIMIT, HEADROOM)]
    # A limit that dwarfs the firm's sums would round them all away.
    if _largest(lines) > _DWARFS * _largest(flows) and _power(lines, digits) > _power(
        flows, digits
    ):
        least = min(x for line in lines if line.label == HEADROOM for x in line.values)
        lines, note = flows, f"Headroom in the bad case is at least {money(least, currency)}. "
    power, decimals = _power(lines, digits), 2 if _largest(lines) < 100 else 0

    def cell(line: Line, value: float) -> str:
        if line.kind == "share":
            return percent(value, 0.005)
        text = f"{abs(value) / 10**power:,.{decimals}f}"
        return _NOTHING if not text.strip("0.") else f"({text})" if value < 0 else text

    unit = f"{_UNITS.get(power, f'units of 1e{power} ')}{currency}".strip().removesuffix(" of")
    rows = [(line, [cell(line, value) for value in line.values]) for line in lines]
    if margin := max(line.margin for line in lines):
        note += f"Sampling moves a total by up to {money(margin, currency, margin)}, at 95%. "
    if more := len(whole.headings) - len(columns):
        note += f"The workbook has {number(more)} more {'column' if more == 1 else 'columns'}."
    return Printed(
        f"{title}, in {unit}" if unit else title,
        whole.corner,
        [whole.headings[at] for at in columns],
        [(line, cells) for line, cells in rows if line.kind != "sum" or {*cells} != {_NOTHING}],
        note,
    )


def _largest(lines: Sequence[Line]) -> float:
    return max(abs(x) for line in lines for x in line.values if line.kind != "share") or 1.0


def _power(lines: Sequence[Line], digits: int) -> int:
    return 3 * max(-(-(floor(log10(_largest(lines))) + 1 - digits) // 3), 0)


def _chart(result: Comparison, funded: FundedStatements) -> Chart:
    months, limit = funded.months, result.inputs["firm"]["credit_limit"]

    def draw(ax: Axes) -> None:
        axes.style_axes(ax, "Day", "Balance")
        edges = [0, *(each.last_day + 1 for each in months)]
        places = axes.day_axis(ax, edges, calendar_of(result).start_date)
        expected = [result.inputs["firm"]["opening_cash"], *(x.balance.estimate for x in months)]
        lowest = np.array([(each.lowest and each.lowest.estimate) or 0 for each in months])
        ax.plot(places, expected, color=INK, lw=1.4)
        ax.stairs(lowest, places, baseline=None, color=_BAD_COLOUR, lw=1)
        ax.axhline(0, color=MUTED, lw=0.5)
        axes.reference_line(ax, axes.DASHED, y=-limit)
        ax.set_xlim(places[0], places[-1])
        ax.set_ylim(axes.padded([*expected, *lowest, -limit]))
        axes.money_axis(ax.yaxis, result.currency)

    keys = [
        Key("Expected, at the month's end", INK),
        Key("Lowest in the month, bad case", _BAD_COLOUR),
        Key("Limit", INK, "dashed"),
    ]
    description = f"Line chart of the bank balance by month. {_lead(result, funded)}"
    return Chart("The bank balance against the limit", description, draw, keys, height=2.3)


def _notes(result: Comparison) -> list[str]:
    # The pages are for one policy, and say nothing of another or of the user's own order.
    own = [each for each in result.notices if each.policy in (None, result.verdict.recommended)]
    warnings = [f"Warning: {text}" for text in first_warnings(own)[0]]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"The report has {counted(more, 'more warning')}."]
    return [
        *warnings,
        *([TAKEN_AS_RIGHT.text] if TAKEN_AS_RIGHT in result.notices else []),
        "Every figure is for a firm that is kept going: past its limit, it is lent what it needs.",
        "Expected figures are means over the futures, so cash and an overdraft can both appear. "
        "One future in 20 is below the bad case, and not the same one on each date. So the lowest "
        "balance of the whole time can be below every month's.",
        "Periods end at a season's close, when leftovers are cleared and interest and tax are "
        "paid. The balance sheet leaves out fixed assets and any loan from before its opening.",
        "The last period runs on past its close, while the firm collects and pays what is owed.",
    ]
