"""What `compare` prints, and the command that runs it again."""

from seasonsim.reporting.compare.contributions import market_contributions_table, products_table
from seasonsim.reporting.compare.finance_tables import low_points_table, months_table, years_table
from seasonsim.reporting.compare.order import gaps_tables, order_line
from seasonsim.reporting.compare.stock import stock_table
from seasonsim.reporting.compare.tables import (
    causes_table,
    details_table,
    differences_table,
    levers_table,
    outcomes_table,
    standing,
)
from seasonsim.reporting.plan.orders import order_table
from seasonsim.reporting.plan.tables import plans_table, served_table
from seasonsim.reporting.reserve import terminal as reserve
from seasonsim.reporting.stress import terminal as stress
from seasonsim.reporting.toolkit.cells import POLICY, money_cell, survival_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Printed, Table
from seasonsim.reporting.toolkit.inputs import futures, market_names, scope_line, years_of
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen, Step
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import find
from seasonsim.studies.compare.result import Comparison

_MONTHS_SHOWN, _SEASONS_SHOWN, _PRODUCTS_SHOWN = 18, 12, 12


def printed(result: Comparison) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    markets = market_names(result)
    yield result.verdict.text
    yield outcomes_table(result)
    yield differences_table(result)
    yield plans_table(result.plans, markets, 1, result.currency)
    yield served_table(result.plans, markets, most=12)
    yield from gaps_tables(result, _PRODUCTS_SHOWN)
    if result.contributions:
        name, currency = result.verdict.recommended, result.currency
        yield order_table(find(result.plans, name), 1, currency, _PRODUCTS_SHOWN)
        yield products_table(result, find(result.contributions, name), _PRODUCTS_SHOWN)
        yield market_contributions_table(result, find(result.contributions, name), _PRODUCTS_SHOWN)
    yield causes_table(result)
    yield details_table(result.policies, result.currency)
    if result.stock:
        yield stock_table(find(result.stock, result.verdict.recommended), _SEASONS_SHOWN)
    # For a firm with no dates whose cash moves only at a close, the seasons have said it all.
    if result.finances and result.evidence[0].daily_fan:
        leading = find(result.finances, result.verdict.recommended)
        yield low_points_table(result)
        yield years_table(result, leading)
        yield months_table(result, leading, _MONTHS_SHOWN)
    yield levers_table(result)
    if result.stress:
        yield from stress.printed(result.stress)
    if result.reserve:
        yield from reserve.printed(result.reserve)
    yield result.verdict.rule


def scope(result: Comparison) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result))


def rerun(result: Comparison) -> str:
    """Return the command that runs this study again from its saved inputs."""
    flags = ["--full"] if result.stress else []
    if result.stress and result.stress.standard_set and result.inputs["stresses"]:
        flags.append("--standard")
    return command_line(result, *flags, *(["--keep-futures"] if result.futures else []))


def screen(result: Comparison) -> Screen:
    """Return each policy's chance and profit, the reasons, and the decision with its order."""
    verdict, target = result.verdict, result.survival_target
    best, profit = result[verdict.recommended], Profit.of(result.policies, years_of(result))
    rows = [
        [
            Cell(each.name),
            survival_cell(each.survival, target),
            money_cell(profit.shown(each), result.currency),
            Cell(standing(each, result)),
        ]
        for each in sorted(result.policies, key=lambda each: each is not best)
    ]
    headings = [Column("Chance of lasting"), Column(profit.heading), Column("", False)]
    answer = [verdict.sentences[0]]
    reasons = verdict.sentences[1:]
    if remedy := verdict.findings.get("remedy"):
        answer, reasons = [*answer, remedy], [each for each in reasons if each != remedy]
    else:
        answer.append(order_line(result, find(result.plans, best.name)))
    if own := verdict.findings.get("orders"):
        answer, reasons = [*answer, own], [each for each in reasons if each != own]
    step: Step = (
        ["compare", "--full", "--out=run"],
        None,
        "for the reserve, what breaks it and a brief",
    )
    if (result.stress or remedy) and best.survival.estimate < 1:
        step = ["trace", "--failed"], best.name, "to see how one future fails"
    elif result.stress:
        step = ["plan"], best.name, "for the purchase order"
    return Screen([Table("", [POLICY, *headings], rows)], reasons, answer, step)
