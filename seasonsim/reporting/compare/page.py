"""The policy report."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from seasonsim.model.text import listing
from seasonsim.reporting.compare.cash_charts import fan_panels
from seasonsim.reporting.compare.contributions import contribution_section
from seasonsim.reporting.compare.failure_charts import failure_panels, streak_chart
from seasonsim.reporting.compare.finance_tables import low_points_table, months_table, years_table
from seasonsim.reporting.compare.stock import stock_charts, stock_table
from seasonsim.reporting.compare.survival_charts import survival_chart, tradeoff_chart
from seasonsim.reporting.compare.tables import (
    details_table,
    differences_table,
    outcomes_table,
    standing,
)
from seasonsim.reporting.plan.orders import order_terms
from seasonsim.reporting.plan.page import METHOD, plan_sections
from seasonsim.reporting.plan.tables import markets_text, profit_cell, risk_cell, units
from seasonsim.reporting.reserve.page import reserve_section
from seasonsim.reporting.stress.page import stress_sections
from seasonsim.reporting.toolkit.cells import money_cell, policy_cell, share_cell
from seasonsim.reporting.toolkit.document import Cell, Element, Notes, Page, Section, Tile
from seasonsim.reporting.toolkit.inputs import has_several, market_names
from seasonsim.reporting.toolkit.phrases import AIMS, SIMULATION, day_text
from seasonsim.reporting.trace.charts import trace_chart
from seasonsim.reporting.trace.story import story
from seasonsim.reporting.trace.tables import ledger_table, seasons_table, units_table
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import counted, margin_of, money, money_range, number, percent
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.plan.result import PlanSummary

_MOST_NAMED = 24
# More policies' statements or more months than these would make the file too large to mail.
_MOST_STATEMENTS, _MOST_MONTHS = 6, 72
_COMPUTED = (
    "Computed survival comes from a backward recursion over cash and the loss streak, with no "
    "simulated futures. The figure under it allows for the error of its grid and of any sample."
)


def page(result: Comparison) -> Page:
    """Return the answer, and then the evidence for it."""
    verdict, best = result.verdict, result[result.verdict.recommended]
    plan = next(each for each in result.plans if each.name == best.name)
    tone: Literal["good", "unsure", "poor"] = "good"
    if verdict.too_close_to_call or best.survival.low < result.survival_target:
        tone = "unsure"
    if best.mostly_idle or not verdict.reaches_target:
        tone = "poor"
    now = f"What the {best.name} policy would do now" if tone == "poor" else "What to do now"
    opening: list[Element] = [
        Notes(now, _now(result, plan)),
        Notes("Why, and how sure", verdict.sentences[1:]),
    ]
    if resilience := list(_resilience(result)):
        opening.append(Notes("Shocks and reserve", resilience))
    opening.append(Notes("The rule", [verdict.rule]))
    method = [SIMULATION, METHOD]
    method += [_COMPUTED] * any(each.computed_survival for each in result.policies)
    sections = list(_sections(result))
    tiles = list(_tiles(result, plan))
    return Page(
        "Policy report", verdict.sentences[0], sections, tone, tiles, opening, method, best.name
    )


def _tiles(result: Comparison, plan: PlanSummary) -> Iterator[Tile]:
    best = result[plan.name]
    yield Tile(standing(best, result).capitalize(), policy_cell(best.name, AIMS.get(plan.kind, "")))
    yield Tile(f"Lasts {counted(result.seasons, 'season')}", share_cell(best.survival))
    yield Tile("Mean total profit", money_cell(best.total_profit, result.currency))
    served = f"{len(plan.markets):,} of {counted(len(market_names(result)), 'market')}"
    yield Tile("Order for season 1", Cell(number(plan.quantity), [f"units, for {served}"]))


def _now(result: Comparison, plan: PlanSummary) -> list[str]:
    """Return the sentences that say what to order and serve in season 1, and what to expect."""
    markets, currency = market_names(result), result.currency
    served = f"{len(plan.markets):,} of the {len(markets):,} markets"
    if len(plan.markets) in (0, len(markets)):
        served = "every market" if plan.markets else "no market"
    sentences = [
        f"Order {units(plan.quantity) if plan.quantity else 'nothing'} and serve {served}."
    ]
    if 0 < len(plan.markets) < len(markets):
        names = listing(plan.markets)
        if len(plan.markets) > 5:
            names = markets_text(plan.markets, markets, _MOST_NAMED)
        sentences.append(f"That is {names}.")
    if plan.order and plan.quantity and has_several(result):
        lines = sorted(
            (line for line in plan.order.lines if line.units), key=lambda line: -line.cost
        )
        each = listing(f"{number(line.units)} of {line.product}" for line in lines)
        sentences.append(f"The order is for {each}. {order_terms(plan.order, currency)}")
    expected = profit_cell(plan, currency).text
    outlook = f"to lose {expected[1:]}" if expected[0] == "-" else f"a profit of {expected}"
    sentences.append(
        f"The plan expects {outlook} in season 1. The chance of a profit below "
        f"{money(plan.critical_profit, currency)} is {risk_cell(plan).text}."
    )
    if result.finances and result.evidence[0].daily_fan:
        lows = find(result.finances, plan.name)
        typical, bad = (
            f"{money(low.cash.estimate, currency, margin_of(low.cash))}, most often on "
            + day_text(low.day, low.date)
            + ", which ruins the firm" * low.past_limit
            for low in (lows.typical, lows.bad)
        )
        sentences.append(
            f"In a typical future, cash is lowest at {typical}. In 1 of 20 it falls to {bad}."
        )
    if plan.kind == "survival":
        sentences.append(
            "These results assume that the plan is then chosen afresh each season, from the "
            f"firm's cash{', stock' * bool(result.stock)} and run of losses: `seasonsim plan` "
            "gives it."
        )
    return sentences


def _resilience(result: Comparison) -> Iterator[str]:
    """Say how the leading policy stands the stresses, and whether its cash is enough."""
    name, target = result.verdict.recommended, result.survival_target
    if result.stress:
        cases = [(c.name, p) for c in result.stress.judged for p in c.policies if p.name == name]
        held = sum(outcome.survival.estimate >= target for _, outcome in cases)
        stress, worst = min(cases, key=lambda case: case[1].survival.estimate)
        yield (
            f"The {name} policy keeps {percent(target)} survival in {held} of "
            f"{counted(len(cases), 'stress', 'stresses')}. Its lowest is "
            f"{share_cell(worst.survival).text}, under {stress}."
        )
    if result.reserve:
        reserve, cash_held = result.reserve[name], result.reserve.current_cash
        if reserve.opening_cash is None or reserve.mostly_idle:
            yield reserve.text
            return
        yield (
            f"With no shock, it needs {money_range(reserve.opening_cash, result.currency)} of "
            f"opening cash for that target. The firm has {money(cash_held, result.currency)}."
        )


def _sections(result: Comparison) -> Iterator[Section]:
    several = len(result.policies) > 1
    elements: list[Element] = [outcomes_table(result, with_aims=True)]
    elements.append(survival_chart(result))
    if several:
        elements += [tradeoff_chart(result), differences_table(result)]
    yield Section("survival", "Survival", "Who lasts, and at what price", elements)
    if result.stress:
        yield from stress_sections(result.stress, with_text=True)
    if result.reserve:
        yield reserve_section(result.reserve)
    yield from _finances(result)
    yield from contribution_section(result, _MOST_STATEMENTS)
    if stocks := [each for each in result.stock if each.seasons][:_MOST_STATEMENTS]:
        tables = (replace(stock_table(each, _MOST_MONTHS), folded=True) for each in stocks)
        yield Section("stock", "Stock", "Stock and lost sales", [*stock_charts(result), *tables])

    elements = ["No firm failed in any future simulated."]
    if any(each.survival.estimate < 1 for each in result.policies):
        elements = [failure_panels(result)]
    if result.seasons > 1 and any(each.longest_loss_streak.estimate for each in result.policies):
        elements.append(streak_chart(result))
    elements.append(details_table(result.policies, result.currency))
    yield Section("failures", "Failures", "Why and when firms fail", elements)
    yield from plan_sections(result, 1, result.verdict.recommended)
    yield from _failed_future(result)


def _finances(result: Comparison) -> Iterator[Section]:
    elements: list[Element] = [fan_panels(result)]
    if not result.finances:
        yield Section("cash", "Cash", "Cash, season by season", elements)
        return
    ranked = sorted(result.finances, key=lambda each: each.name != result.verdict.recommended)
    shown = ranked[:_MOST_STATEMENTS]
    elements.append(low_points_table(result))
    elements += [replace(months_table(result, each, _MOST_MONTHS), folded=True) for each in shown]
    yield Section("cash", "Cash", "Cash, and how low it goes", elements)
    elements = [replace(years_table(result, each), folded=each is not shown[0]) for each in shown]
    if len(shown) < len(ranked):
        elements.append("The tables cash_by_month and profit_by_year have the other policies.")
    yield Section("years", "Profit", "Profit and loss by year", elements)


def _failed_future(result: Comparison) -> Iterator[Section]:
    ranked = sorted(result.evidence, key=lambda each: each.name != result.verdict.recommended)
    trace = next((each.typical_failure for each in ranked if each.typical_failure), None)
    if trace is None:
        return
    lead = "" if trace.name == ranked[0].name else f"No firm failed under {ranked[0].name}. "
    elements: list[Element] = [
        f"{lead}Future {trace.replication:,} is a typical failure of the {trace.name} policy, in "
        f"its cause and its timing. {story(trace, result)}",
        trace_chart(trace, result),
        seasons_table(trace, result.currency, last=12),
        units_table(trace, last=12),
        ledger_table(trace, result.currency, last=16),
    ]
    yield Section("ledger", "One failure", "One future that ends in failure", elements)
