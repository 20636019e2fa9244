"""What `reserve` prints, and the command that runs it again."""

from seasonsim.model.notices import TAKEN_AS_RIGHT
from seasonsim.reporting.reserve.tables import borrowing_table, profit_meaning, reserve_table
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.studies.common.wording import money
from seasonsim.studies.reserve.result import PolicyReserve, ReserveResult


def printed(result: ReserveResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield "\n".join(each.text for each in result.policies)
    if TAKEN_AS_RIGHT in result.notices:
        yield TAKEN_AS_RIGHT.text
    yield reserve_table(result)
    yield borrowing_table(result)


def scope(result: ReserveResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result), result.stress)


def rerun(result: ReserveResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    return command_line(
        result, *(["--size=credit"] if result.size == "credit" else []), stress=result.stress
    )


def screen(result: ReserveResult) -> Screen:
    """Return each policy's reserve and profit, and the one that needs least while it pays."""

    def merit(each: PolicyReserve) -> tuple[bool, bool, float]:
        pays = not each.mostly_idle and (not each.profit_a_year or each.profit_a_year.estimate > 0)
        cash = each.needed
        return not cash, not pays, cash.estimate if cash else -each.ceiling.estimate

    best, *others = sorted(result.policies, key=merit)
    reasons = [each.text for each in others if not each.needed or each.mostly_idle]
    reasons += [profit_meaning(result), *(n.text for n in result.notices if n == TAKEN_AS_RIGHT)]
    answer = [best.text, f"The firm has {money(result.held, result.currency)}."]
    step = ["stress"], best.name, "to see what shocks that policy stands"
    return Screen([reserve_table(result), borrowing_table(result)], reasons, answer, step)
