"""What `plan` prints, and the command that runs it again."""

from seasonsim.reporting.plan.playbooks import playbook_table
from seasonsim.reporting.plan.tables import plans_table, position, served_table
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import market_names, scope_line
from seasonsim.reporting.toolkit.reproducing import command_line
from seasonsim.studies.plan.result import PlanResult


def printed(result: PlanResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    markets = market_names(result)
    yield position(result)
    yield plans_table(result.policies, markets, result.season, result.currency)
    yield served_table(result.policies, markets, most=len(markets))
    for playbook in result.playbooks:
        yield playbook_table(playbook, markets, result.currency, most=18)


def scope(result: PlanResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result)


def rerun(result: PlanResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    state = f"--season={result.season}", f"--cash={result.cash:.15g}"
    has_stock = result.stock or result.inputs["product"].get("opening_stock")
    stock = [f"--stock={result.stock:.15g}"] * bool(has_stock)
    stock += [f"--on-order={units:.15g}" for units in result.on_order]
    return command_line(result, *state, f"--streak={result.loss_streak}", *stock)
