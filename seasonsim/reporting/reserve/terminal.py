"""What `reserve` prints, and the command that runs it again."""

from seasonsim.reporting.reserve.tables import reserve_table
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.reproducing import command_line
from seasonsim.studies.common.learning_notes import TAKEN_AS_RIGHT
from seasonsim.studies.reserve.result import ReserveResult


def printed(result: ReserveResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield "\n".join(each.text for each in result.policies)
    if TAKEN_AS_RIGHT in result.assumptions:
        yield TAKEN_AS_RIGHT
    yield reserve_table(result)


def scope(result: ReserveResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result), result.stress)


def rerun(result: ReserveResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    return command_line(result, stress=result.stress)
