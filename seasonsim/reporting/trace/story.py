"""One firm's future, told in sentences."""

from seasonsim.reporting.toolkit.cells import amounts
from seasonsim.studies.common.causes import cause_text
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.common.wording import counted, day_text, money
from seasonsim.studies.trace.result import PolicyTrace, TraceResult


def fate(trace: PolicyTrace, result: StudyResult) -> str:
    """Say how a firm's future ended."""
    cash = money(trace.closing_cash, result.currency)
    if trace.survived:
        return f"lasts {counted(result.seasons, 'season')} and ends with {cash} in cash"
    last = trace.events[-1]
    when = f"on {day_text(last.day, last.date)}, in season {trace.failure_season}"
    if trace.failure_cause == "cash":
        return f"runs out of cash {when}, with a balance of {cash}"
    streak = trace.seasons[-1].loss_streak
    cause = f"{streak} losses in a row" if streak > 1 else "its first loss"
    return f"fails by {cause} {when}, with {cash} in cash"


def story(trace: PolicyTrace, result: StudyResult) -> str:
    """Tell a firm's future in a sentence or two."""
    text = f"Under the {trace.name} policy the firm {fate(trace, result)}."
    if trace.seasons:
        total = money(abs(trace.total_profit), result.currency)
        verb = "lost" if trace.total_profit < 0 else "earned"
        text += f" It {verb} {total} over {counted(len(trace.seasons), 'closed season')}."
    if trace.failure_cause != "cash":
        return text
    if trace.cause_kind:
        text += f" The cause was {cause_text(trace.cause_kind, trace.cause_name)}."
    worth = trace.events[-1].net_worth if trace.net_worth_after is None else trace.net_worth_after
    if unclosed := trace.open_season:
        count = amounts([unclosed.quantity, unclosed.demand])
        verb = "lost" if unclosed.profit < 0 else "earned"
        text += (
            f" For season {unclosed.season} it had ordered {count(unclosed.quantity)} units, "
            f"against a demand of {count(unclosed.demand)}. That season would have {verb} "
            f"{money(abs(unclosed.profit), result.currency)}, and left a net worth of "
            f"{money(worth, result.currency)}."
        )
    elif trace.cause_kind:
        text += f" Its net worth was {money(worth, result.currency)}."
    # A run saved before version 1.8 has no cause, and one before 1.2 had no invoices to mislead.
    elif trace.failed_by_timing is not False and worth > 0:
        text += f" Its net worth was still {money(worth, result.currency)}: it died of timing."
    return text


def failure_rule(result: TraceResult) -> str:
    """Say how far cash may fall before the firm fails."""
    limit, currency = result.inputs["firm"]["credit_limit"], result.currency
    if not limit:
        return "The firm has no credit, so it fails if a day ends with cash below zero."
    text = (
        f"The credit limit is {money(limit, currency)}, so the firm can be overdrawn, and fails if "
        f"a day ends with cash below {money(-limit, currency)}."
    )
    factors = {each["name"]: each["credit_limit"] for each in result.inputs["stresses"]}
    # A run saved by version 1.0.0 may not have its stress among its inputs.
    if result.stress and result.stress not in factors:
        text += " That is before any change that the stress makes to the limit."
    elif result.stress and (factor := factors[result.stress]) != 1:
        text += f" While the stress lasts, the limit is {money(limit * factor, currency)}."
    return text
