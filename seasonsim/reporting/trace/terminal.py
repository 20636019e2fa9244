"""What `trace` prints, and the command that runs it again."""

from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import scope_line
from seasonsim.reporting.toolkit.phrases import titled_under
from seasonsim.reporting.toolkit.reproducing import command_line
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
