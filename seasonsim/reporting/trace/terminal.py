"""What `trace` prints, and the command that runs it again."""

from dataclasses import replace

from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import scope_line
from seasonsim.reporting.toolkit.phrases import titled_under
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.reporting.trace.story import failure_rule, story
from seasonsim.reporting.trace.tables import (
    ledger_table,
    seasons_table,
    traced_products_table,
    units_table,
)
from seasonsim.studies.trace.result import TraceResult


def printed(result: TraceResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    for trace in result.policies:
        yield titled_under(result.stress, ledger_table(trace, result.currency))
        yield titled_under(result.stress, seasons_table(trace, result.currency))
        yield titled_under(result.stress, units_table(trace))
        yield titled_under(result.stress, traced_products_table(trace, result.currency, most=30))
    yield failure_rule(result)
    yield from (story(trace, result) for trace in result.policies)


def scope(result: TraceResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, f"future {result.replication:,}", result.stress)


def rerun(result: TraceResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    return command_line(result, f"--replication={result.replication}", stress=result.stress)


def screen(result: TraceResult) -> Screen:
    """Return the last seasons of the first firm that fails, and the fate of each."""
    first, *others = sorted(result.policies, key=lambda trace: trace.survived)
    table = seasons_table(first, result.currency).only([2, 3, 4, 5, 6])
    table = replace(table, title=f"{table.title}, latest first", rows=table.rows[::-1])
    reasons = [failure_rule(result), *(story(trace, result) for trace in others)]
    flags = [f"--stress={result.stress}"] if result.stress else []
    step = ["reserve", *flags], first.name, "for the cash that would be enough"
    return Screen([table], reasons, [story(first, result)], step)
