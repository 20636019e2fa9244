"""What `plan` prints, and the command that runs it again."""

from seasonsim.reporting.compare.order import order_line
from seasonsim.reporting.plan.orders import checks_table, far_lines, order_table, order_terms
from seasonsim.reporting.plan.playbooks import playbook_table
from seasonsim.reporting.plan.tables import plans_table, position, served_table
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import has_several, market_names, products_of, scope_line
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.studies.common.wording import share_range
from seasonsim.studies.plan.result import PlanResult

_PRODUCTS_SHOWN = 25


def printed(result: PlanResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    markets = market_names(result)
    yield position(result)
    yield plans_table(
        result.policies, markets, result.season, result.currency, result.chance_of_paying
    )
    yield served_table(result.policies, markets, most=len(markets))
    for plan in result.policies:
        yield order_table(plan, result.season, result.currency, _PRODUCTS_SHOWN)
        yield checks_table(plan, _PRODUCTS_SHOWN)
        yield far_lines(plan, _PRODUCTS_SHOWN)
    for playbook in result.playbooks:
        yield playbook_table(playbook, markets, result.currency, most=18)


def scope(result: PlanResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result)


def rerun(result: PlanResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    if result.season == 1 and "today" in result.inputs:
        return command_line(result)  # Its inputs hold whatever replaced today's figures.
    state = f"--season={result.season}", f"--cash={result.cash:.15g}"
    if has_several(result):
        held = {each["name"] for each in products_of(result) if each["opening_stock"]}
        stock = [
            f"--stock={name}={units:.15g}"
            for name, units in result.stock_by_product.items()
            if units or name in held
        ]
        orders = result.on_order_by_product.items()
        stock += [f"--on-order={name}={units:.15g}" for name, each in orders for units in each]
    else:
        has_stock = result.stock or products_of(result)[0].get("opening_stock")
        stock = [f"--stock={result.stock:.15g}"] if has_stock else []
        stock += [f"--on-order={units:.15g}" for units in result.on_order]
    return command_line(result, *state, f"--streak={result.loss_streak}", *stock)


def screen(result: PlanResult) -> Screen:
    """Return each policy's plan, and the orders in words."""
    markets, first = market_names(result), result.policies[0]
    plans = plans_table(
        result.policies, markets, result.season, result.currency, result.chance_of_paying
    )
    tables = [plans]
    if first.order and any(line.last_year for line in first.order.lines):
        tables.append(checks_table(first, _PRODUCTS_SHOWN))
    elif has_several(result):
        tables.append(order_table(first, result.season, result.currency, _PRODUCTS_SHOWN))
    lines = [f"The {plan.name} policy: {order_line(result, plan)}" for plan in result.policies]
    terms = [order_terms(first.order, result.currency)] if first.order and first.quantity else []
    if paying := result.chance_of_paying.get(first.name):
        chance = share_range(paying, result.survival_target)
        terms.append(f"The firm lasts until the season's last payment in {chance} of futures.")
    step = ["compare"], None, "to see which policy lasts"
    return Screen(
        tables,
        [*far_lines(first, 2).items, position(result), plans.note, *lines[1:]],
        [lines[0], *terms],
        step,
    )
