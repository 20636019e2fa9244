"""The policy report."""

from collections.abc import Iterator
from dataclasses import replace

from seasonsim.reporting.compare.brief import brief
from seasonsim.reporting.compare.cash_charts import fan_panels
from seasonsim.reporting.compare.contributions import contribution_section
from seasonsim.reporting.compare.failure_charts import failure_panels, streak_chart
from seasonsim.reporting.compare.finance_tables import low_points_table, months_table, years_table
from seasonsim.reporting.compare.order import gaps_tables
from seasonsim.reporting.compare.stock import stock_table
from seasonsim.reporting.compare.stock_charts import stock_charts
from seasonsim.reporting.compare.survival_charts import survival_chart, tradeoff_chart
from seasonsim.reporting.compare.tables import (
    causes_table,
    details_table,
    differences_table,
    levers_table,
    outcomes_table,
)
from seasonsim.reporting.plan.page import METHOD, plan_sections
from seasonsim.reporting.reserve.page import reserve_section
from seasonsim.reporting.stress.page import stress_sections
from seasonsim.reporting.toolkit.document import Element, Notes, Page, Section
from seasonsim.reporting.toolkit.phrases import SIMULATION
from seasonsim.reporting.trace.charts import trace_chart
from seasonsim.reporting.trace.story import story
from seasonsim.reporting.trace.tables import ledger_table, seasons_table, units_table
from seasonsim.studies.compare.result import Comparison

# More policies' statements or more months than these would make the file too large to mail.
_MOST_STATEMENTS, _MOST_MONTHS = 6, 72
_COMPUTED = (
    "The computed chance comes from a backward recursion over cash and the loss streak, with no "
    "simulated futures. The figure under it allows for the error of its grid and of any sample."
)


def page(result: Comparison) -> Page:
    """Return the brief, the evidence for it, and then the appendices."""
    method = [SIMULATION, METHOD]
    if any(each.computed_survival for each in result.policies):
        method.append(_COMPUTED)
    sections = [*_evidence(result), *(replace(s, is_appendix=True) for s in _appendices(result))]
    return replace(
        brief(result),
        kind="Policy report",
        sections=sections,
        method=method,
    )


def _evidence(result: Comparison) -> Iterator[Section]:
    several = len(result.policies) > 1
    elements: list[Element] = [outcomes_table(result, with_aims=True)]
    elements.append(survival_chart(result))
    if several:
        elements += [tradeoff_chart(result), differences_table(result)]
    verdict = result.verdict
    rest = [each for each in verdict.sentences[1:] if each not in verdict.findings.values()]
    elements.append(Notes("How sure, and by what rule", [*rest, verdict.rule]))
    yield Section("survival", "Who lasts", "Who lasts, and at what price", elements)
    if result.orders:
        checked: list[Element] = [Notes("What it gains or costs", [verdict.findings["orders"]])]
        checked += gaps_tables(result, _MOST_MONTHS)
        yield Section("orders", "Your order", "Your order, beside the recommended one", checked)
    if result.levers:
        yield Section("levers", "Levers", "What matters most", [levers_table(result)])
    if result.stress:
        yield from stress_sections(result.stress, with_text=True)
    if result.reserve:
        yield reserve_section(result.reserve)


def _appendices(result: Comparison) -> Iterator[Section]:
    yield from _finances(result)
    yield from contribution_section(result, _MOST_STATEMENTS)
    if stocks := [each for each in result.stock if each.seasons][:_MOST_STATEMENTS]:
        tables = (replace(stock_table(each, _MOST_MONTHS), folded=True) for each in stocks)
        yield Section("stock", "Stock", "Stock and lost sales", [*stock_charts(result), *tables])

    elements: list[Element] = ["No firm failed in any future simulated."]
    if any(each.survival.estimate < 1 for each in result.policies):
        elements = [causes_table(result), failure_panels(result)]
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
