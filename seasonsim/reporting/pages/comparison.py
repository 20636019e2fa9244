"""The policy report."""

from collections.abc import Iterator
from typing import Literal

from seasonsim.model.errors import listing
from seasonsim.reporting.cells import money_cell, policy_cell, share_cell
from seasonsim.reporting.charts import cash, failures, survival
from seasonsim.reporting.document import Block, Cell, Notes, Page, Section, Tile
from seasonsim.reporting.pages import budget, plans
from seasonsim.reporting.tables import ledgers, outcomes
from seasonsim.reporting.tables.inputs import market_names
from seasonsim.reporting.tables.plans import AIMS, markets_text, profit_cell, risk_cell, units
from seasonsim.studies.results.comparison import Comparison
from seasonsim.studies.results.plans import PlanSummary
from seasonsim.studies.wording import counted, money, money_range, number, percent

_MOST_NAMED = 24
_COMPUTED = (
    "Computed survival comes from a backward recursion over cash and the loss streak, with no "
    "simulated futures. The figure under it allows for the error of its grid and of any sample."
)


def comparison_page(result: Comparison) -> Page:
    """Return the answer, and then the evidence for it."""
    verdict, best = result.verdict, result[result.verdict.recommended]
    plan = next(each for each in result.plans if each.name == best.name)
    tone: Literal["good", "unsure", "poor"] = "good"
    if verdict.too_close_to_call or best.survival.low < result.survival_target:
        tone = "unsure"
    if best.mostly_idle or not verdict.reaches_target:
        tone = "poor"
    now = f"What the {best.name} policy would do now" if tone == "poor" else "What to do now"
    opening: list[Block] = [
        Notes(now, _now(result, plan)),
        Notes("Why, and how sure", verdict.sentences[1:]),
    ]
    if resilience := list(_resilience(result)):
        opening.append(Notes("Shocks and reserve", resilience))
    opening.append(Notes("The rule", [verdict.rule]))
    method = [budget.SIMULATION, plans.METHOD]
    method += [_COMPUTED] * any(each.computed_survival for each in result.policies)
    sections = list(_sections(result))
    tiles = list(_tiles(result, plan))
    return Page(
        "Policy report", verdict.sentences[0], sections, tone, tiles, opening, method, best.name
    )


def _tiles(result: Comparison, plan: PlanSummary) -> Iterator[Tile]:
    best = result[plan.name]
    standing = outcomes.standing(best, result).capitalize()
    yield Tile(standing, policy_cell(best.name, AIMS.get(plan.kind, "")))
    yield Tile(f"Lasts {counted(result.seasons, 'season')}", share_cell(best.survival))
    yield Tile("Mean total profit", money_cell(best.total_profit, result.currency))
    served = f"{len(plan.markets):,} of {counted(len(market_names(result)), 'market')}"
    yield Tile("Order for season 1", Cell(number(plan.quantity), [f"units, for {served}"]))


def _now(result: Comparison, plan: PlanSummary) -> list[str]:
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
    expected = profit_cell(plan, currency).text
    outlook = f"to lose {expected[1:]}" if expected[0] == "-" else f"a profit of {expected}"
    sentences.append(
        f"The plan expects {outlook} in season 1. The chance of a profit below "
        f"{money(plan.critical_profit, currency)} is {risk_cell(plan).text}."
    )
    if plan.kind == "survival":
        sentences.append(
            "These results assume that the plan is then chosen afresh each season, from the "
            "firm's cash and run of losses: `seasonsim plan` gives it."
        )
    return sentences


def _resilience(result: Comparison) -> Iterator[str]:
    """Say how the leading policy stands the stresses, and whether its cash is enough."""
    name, target = result.verdict.recommended, result.survival_target
    if result.stress:
        cases = [(c.name, p) for c in result.stress.stresses for p in c.policies if p.name == name]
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
    blocks: list[Block] = [outcomes.outcomes_table(result, with_aims=True)]
    blocks.append(survival.survival_chart(result))
    if several:
        blocks += [survival.tradeoff_chart(result), outcomes.differences_table(result)]
    yield Section("survival", "Survival", "Who lasts, and at what price", blocks)
    if result.stress:
        yield from budget.stress_sections(result.stress, with_text=True)
    if result.reserve:
        yield budget.reserve_section(result.reserve)
    yield Section("cash", "Cash", "Cash, season by season", [cash.fan_panels(result)])

    blocks = ["No firm failed in any future simulated."]
    if any(each.survival.estimate < 1 for each in result.policies):
        blocks = [failures.failure_panels(result)]
    if result.seasons > 1 and any(each.longest_loss_streak.estimate for each in result.policies):
        blocks.append(failures.streak_chart(result))
    blocks.append(outcomes.details_table(result.policies, result.currency))
    yield Section("failures", "Failures", "Why and when firms fail", blocks)
    yield from plans.plan_sections(result, 1, result.verdict.recommended)
    yield from _failed_future(result)


def _failed_future(result: Comparison) -> Iterator[Section]:
    ranked = sorted(result.evidence, key=lambda each: each.name != result.verdict.recommended)
    trace = next((each.typical_failure for each in ranked if each.typical_failure), None)
    if trace is None:
        return
    lead = "" if trace.name == ranked[0].name else f"No firm failed under {ranked[0].name}. "
    blocks: list[Block] = [
        f"{lead}Future {trace.replication:,} is a typical failure of the {trace.name} policy, in "
        f"its cause and its timing. {ledgers.story(trace, result)}",
        cash.trace_chart(trace, result),
        ledgers.seasons_table(trace, result.currency, last=12),
        ledgers.ledger_table(trace, result.currency, last=16),
    ]
    yield Section("ledger", "One failure", "One future that ends in failure", blocks)
