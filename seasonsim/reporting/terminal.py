"""What each kind of result prints in a terminal. Nothing here may import matplotlib."""

from collections.abc import Callable, Iterator
from typing import Any

from seasonsim.reporting.document import Notes, Table
from seasonsim.reporting.printing import print_blocks
from seasonsim.reporting.tables import budget, history, ledgers, outcomes, plans
from seasonsim.reporting.tables.inputs import market_names, policy_key, position, scope
from seasonsim.reporting.tables.playbooks import playbook_table
from seasonsim.studies.results.base import StudyResult
from seasonsim.studies.results.budget import ReserveResult, StressResult, SweepResult
from seasonsim.studies.results.comparison import Comparison
from seasonsim.studies.results.plans import PlanResult
from seasonsim.studies.results.traces import TraceResult

Printed = Iterator[str | Table | Notes]


def _plan(result: PlanResult) -> Printed:
    markets = market_names(result)
    yield position(result)
    yield plans.plans_table(result.policies, markets, result.season, result.currency)
    yield plans.served_table(result.policies, markets, most=len(markets))
    for playbook in result.playbooks:
        yield playbook_table(playbook, markets, result.currency, most=18)


def _comparison(result: Comparison) -> Printed:
    markets = market_names(result)
    yield result.verdict.text
    yield outcomes.outcomes_table(result)
    yield outcomes.differences_table(result)
    yield plans.plans_table(result.plans, markets, 1, result.currency)
    yield plans.served_table(result.plans, markets, most=12)
    yield outcomes.details_table(result.policies, result.currency)
    if result.stress:
        yield from _stress(result.stress)
    if result.reserve:
        yield from _reserve(result.reserve)
    yield result.verdict.rule


def _trace(result: TraceResult) -> Printed:
    for trace in result.policies:
        yield budget.titled_under(result.stress, ledgers.ledger_table(trace, result.currency))
        yield budget.titled_under(result.stress, ledgers.seasons_table(trace, result.currency))
    yield ledgers.failure_rule(result)
    yield from (ledgers.story(trace, result) for trace in result.policies)


def _stress(result: StressResult) -> Printed:
    yield result.text
    yield budget.stress_table(result, described=False)
    yield budget.stress_changes(result)[0]
    yield Notes("Stresses", [f"{case.name}: {case.description}" for case in result.stresses])
    if result.breaking_points:
        yield budget.breaking_table(result)


def _reserve(result: ReserveResult) -> Printed:
    yield "\n".join(each.text for each in result.policies)
    yield budget.reserve_table(result)


def _sweep(result: SweepResult) -> Printed:
    yield result.text
    yield from budget.sweep_tables(result)


# For each command, the paragraphs and tables that its result prints.
PRINTED: dict[str, Callable[[Any], Printed]] = {
    "plan": _plan,
    "compare": _comparison,
    "trace": _trace,
    "stress": _stress,
    "reserve": _reserve,
    "sweep": _sweep,
    "backtest": history.printed_backtest,
}


def print_result(result: StudyResult) -> None:
    """Print a result on standard output, as sentences and tables."""
    blocks = [*PRINTED[result.command](result), policy_key(result)]
    blocks.append(Notes("Assumptions", result.assumptions))
    print_blocks(result.name, scope(result), blocks)
