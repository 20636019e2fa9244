"""The one page for whoever decides. The full report opens with it too."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from textwrap import wrap
from typing import Literal

from seasonsim.model.notices import TAKEN_AS_RIGHT, first_warnings
from seasonsim.model.options import with_command
from seasonsim.model.settings.sections import years_in
from seasonsim.reporting.compare.cash_charts import low_point_chart
from seasonsim.reporting.compare.finance_tables import short_years_table
from seasonsim.reporting.compare.order import order_sentences
from seasonsim.reporting.compare.tables import standing
from seasonsim.reporting.plan.orders import short_order_table
from seasonsim.reporting.toolkit.cells import (
    amounts,
    money_cell,
    policy_cell,
    policy_columns,
    share_cell,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Element, Notes, Page, Table, Tile
from seasonsim.reporting.toolkit.inputs import calendar_of, has_several, market_names, years_of
from seasonsim.reporting.toolkit.phrases import AIMS
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import counted, day_text, number, percent, span_text
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import PlanSummary

_LEADING = (("figures", "profit", "failure", "season"), ("cause", "remedy"), ("orders",), ("gain",))
_RESILIENCE = ("reserve", "credit", "breaking_point", "stresses", "levers")
_DATES_SHOWN = 4
# In printed pixels, with a wide font: what the shorter sheet leaves for sentences beside the fewest
# lines of an order, and the height of a further line.
_FEWEST_LINES, _ROOM, _LINE = 2, 480, 18
# With more warnings than this, they take the room of the plainer assumptions.
_FEW_WARNINGS = 1


def brief(result: Comparison) -> Page:
    """Return the decision, and what it rests on."""
    verdict, best = result.verdict, result[result.verdict.recommended]
    plan, found = find(result.plans, best.name), verdict.findings
    tone: Literal["good", "unsure", "poor"] = "good"
    if verdict.too_close_to_call or best.survival.low < result.survival_target:
        tone = "unsure"
    if (
        best.mostly_idle
        or Profit.of(result.policies).loses_money(best)
        or not verdict.reaches_target
    ):
        tone = "poor"
    # A run saved before version 1.6 has its sentences, but not by topic.
    paragraphs = (" ".join(found[t] for t in topics if t in found) for topics in _LEADING)
    lead = [*filter(None, paragraphs)] or verdict.sentences[1:3]
    title = "This season's order" + (f", under the {best.name} policy" if tone == "poor" else "")
    ordered, endings = order_sentences(result, plan), (resilience(result), _rests_on(result))
    order: list[Element] = [Notes(title, ordered)]
    if has_several(result):
        lines = _order_lines_that_fit(verdict.sentences[0], lead, ordered, endings)
        order.append(short_order_table(plan, result.currency, lines))
    blocks: list[list[Element]] = [
        order,
        [_lasting_table(result)],
        [short_years_table(result, plan.name)],
        [low_point_chart(result)],
        [endings[0]],
        [endings[1]],
    ]
    tiles = list(_tiles(result, plan))
    return Page("Brief", verdict.sentences[0], [], tone, tiles, lead, blocks=blocks)


def _order_lines_that_fit(
    answer: str, lead: Sequence[str], ordered: Sequence[str], endings: Sequence[Notes]
) -> int:
    """Return how many products the printed page has room for, beside its sentences."""

    def height(texts: Sequence[str], letters: int, pixels: int) -> int:
        return sum(len(wrap(text, letters)) * pixels + 4 for text in texts)

    used = height([answer], 80, 18) + height(lead, 108, 15) + height(ordered, 54, 14)
    used += max(height(each.items, 54, 14) for each in endings)
    return _FEWEST_LINES + max(_ROOM - used, 0) // _LINE


def _rests_on(result: Comparison) -> Notes:
    return Notes("What this rests on", list(_assumptions(result)))


def resilience(result: Comparison) -> Notes:
    """Return what a full comparison found of the reserve, the stresses and the levers."""
    found = result.verdict.findings
    items = [found[topic] for topic in _RESILIENCE if topic in found] or ["See the sections below."]
    if not (result.stress or result.reserve):
        items = ["These were not run." + with_command(" `seasonsim compare --full` adds them.")]
    elif not (result.stress and result.reserve):
        items.append("The reserve was not sized." if result.stress else "No stress was run.")
    return Notes("The reserve, and what breaks it", items)


def _tiles(result: Comparison, plan: PlanSummary) -> Iterator[Tile]:
    best, years = result[plan.name], years_of(result)
    yield Tile(standing(best, result).capitalize(), policy_cell(best.name, AIMS.get(plan.kind, "")))
    yield Tile(f"Lasts {span_text(years)}", survival_cell(best.survival, result.survival_target))
    profit = Profit.of(result.policies, years)
    earned = money_cell(profit.shown(best), result.currency)
    if profit.is_before_charges(best):
        earned = replace(earned, details=[*earned.details, "before interest, tax"])
    if not profit.is_funded and best.survival.estimate < 1:
        earned = replace(earned, details=[*earned.details, "none after a failure"])
    yield Tile(profit.heading, earned)
    chance = find(result.finances, plan.name).losing_year_chance if result.finances else None
    unknown = Cell("n/a", ["no year is whole" if result.finances else "not worked out"])
    losing = share_cell(chance) if chance else unknown
    if chance:
        losing = replace(losing, details=[*losing.details, "at least once"])
    yield Tile("Chance of a losing year", losing)
    if not (order := plan.order):
        yield Tile("The order", Cell(number(plan.quantity), ["units"]))
        return
    write = amounts([order.cost], result.currency)
    deposit = f"{write(order.deposit)} deposit" if order.deposit else "no deposit"
    yield Tile("The order costs", Cell(write(order.cost), [deposit]))


def _lasting_table(result: Comparison) -> Table:
    """Return the chance of lasting to a few closes, which end whole years where they can."""
    calendar, last, years = calendar_of(result), result.seasons, round(years_of(result))
    length = years_in(calendar.terms, 1)
    seasons = {round(last * part / _DATES_SHOWN) for part in range(1, _DATES_SHOWN + 1)}
    if years > 2:
        marks = {1, *(round(years * part / _DATES_SHOWN) for part in range(2, _DATES_SHOWN))}
        seasons = {last, *(min(round(year / length), last) for year in marks)}
    names = [result.verdict.recommended, *([result.gain.over] if result.gain else [])]
    rows = []
    for season in sorted(seasons - {0}):
        on = calendar.dates.date_on(close := calendar.closing_day(season))
        when = day_text(close, on) if on else counted(season, "season")
        shares = (result[name].survival_by_season[season - 1] for name in names)
        cells = (survival_cell(share, result.survival_target) for share in shares)
        rows.append([Cell(span_text(years_of(result) - (last - season) * length), [when]), *cells])
    columns = [Column("After", numeric=False), *policy_columns(names)]
    return Table("The chance of lasting", columns, rows)


def _assumptions(result: Comparison) -> Iterator[str]:
    """Yield the warnings that could change the decision, and then what is taken as given."""
    inputs, (warnings, more) = result.inputs, first_warnings(result.notices)
    yield from (f"Warning: {text}" for text in warnings)
    demand, doubt, terms = inputs["demand"], inputs.get("doubt", {}), inputs["terms"]
    if TAKEN_AS_RIGHT in result.notices:
        yield "The forecast is taken as exactly right for ever, which flatters every figure."
    else:
        level = (
            f"Demand may well be {percent(x)} off the forecast. "
            if (x := doubt.get("level"))
            else ""
        )
        yield f"{level}A shock unlike the past is not in these figures."
    if len(warnings) <= _FEW_WARNINGS:
        together = demand.get("correlation")
        if isinstance(together, float | int) and len(market_names(result)) > 1:
            yield f"Markets move together with a correlation of {together:g}."
        delays = {(terms | market)["customer_days"] for market in inputs["markets"]}
        every = terms.get("invoice_every")
        invoiced = f"every {counted(every, 'day')}" if every else "at the close"
        paid = f"within {counted(max(delays), 'day')}" if any(delays) else "at once"
        yield f"Sales are invoiced {invoiced}, and paid {paid}."
    rest = f"{counted(more, 'lesser warning')} and " if more else ""
    yield f"Ranges are 95% and cover sampling error only. The report has {rest}all assumptions."
