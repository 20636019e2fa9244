"""How policies fared."""

from collections.abc import Callable, Sequence
from functools import partial

from seasonsim.model.records import Estimate
from seasonsim.reporting.toolkit.cells import (
    INTERVALS,
    POLICY,
    computed_cell,
    gain_cell,
    interval_cell,
    money_cell,
    number_cell,
    points_cell,
    policy_cell,
    policy_columns,
    share_cell,
    signed,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.reporting.toolkit.phrases import AIMS
from seasonsim.simulation.intervals import wilson
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.causes import cause_text
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.verdict import is_far, leads_of
from seasonsim.studies.common.wording import counted, money, percent
from seasonsim.studies.compare.result import Comparison
from seasonsim.studies.tune.result import Tuning


def standing(outcome: PolicyOutcome, result: Comparison) -> str:
    """Return where a policy stands in a verdict, in a word or two."""
    verdict = result.verdict
    if outcome.mostly_idle:
        return "mostly idle"
    if outcome.name == verdict.recommended:
        if Profit.of(result.policies).loses_money(outcome):
            return "loses money"
        if is_far(outcome, result.survival_target):
            return "far from the target"
        if len(result.policies) == 1:
            return "reaches the target" if verdict.reaches_target else "misses the target"
        if verdict.too_close_to_call:
            return "just ahead"
        return "recommended" if verdict.reaches_target else "comes closest"
    if any(each.name == outcome.name for each in result.orders):
        return "checked"
    if outcome.name in verdict.same_as:
        return "tied"
    return "too close to call" if outcome.name in verdict.rivals else ""


def outcomes_table(result: Comparison, with_aims: bool = False) -> Table:
    """Return survival, its causes and profit, for each policy."""
    computed = any(each.computed_survival for each in result.policies)
    profit = Profit.of(result.policies)
    headings = ["Chance of lasting", *(["Computed chance"] if computed else []), profit.heading]
    rows = [
        [
            policy_cell(
                each.name,
                standing(each, result),
                strong=each.name == result.verdict.recommended,
            ),
            survival_cell(each.survival, result.survival_target),
            *([computed_cell(each.computed_survival)] if computed else []),
            money_cell(profit.shown(each), result.currency),
        ]
        for each in result.policies
    ]
    columns = [POLICY, *map(Column, headings)]
    if with_aims:
        columns.append(Column("How it plans", numeric=False))
        for row, plan in zip(rows, result.plans, strict=True):
            row.append(Cell(AIMS.get(plan.kind, "").capitalize()))
    note = INTERVALS if profit.is_funded else f"{INTERVALS} {profit.meaning}"
    if computed:
        note += " The computed chance comes from a recursion, not from the simulated futures."
    title = f"Survival and profit over {counted(result.seasons, 'season')}"
    return Table(title, columns, rows, note)


def differences_table(result: Comparison | Tuning, policy: str | None = None) -> Table:
    """Return what a policy, by default the leading one, gains or gives up against each other."""
    best, profit = result[policy or result.verdict.recommended], Profit.of(result.policies)
    same = result.verdict.same_as if best.name == result.verdict.recommended else []
    rows = [
        [
            policy_cell(name),
            points_cell(lead.survival),
            gain_cell(profit.shown(best, profit.total(lead)), result.currency, profit.shown(best)),
            Cell(
                "The same in every future"
                if name in same
                else _reading(lead.survival, profit.total(lead))
            ),
        ]
        for name, lead in leads_of(best.name, result.differences).items()
    ]
    order = [each.name for each in result.policies]
    rows.sort(key=lambda row: order.index(row[0].text))
    columns = [Column("Instead of", numeric=False), Column("Chance of lasting, points")]
    columns += [Column(profit.heading), Column("In short", numeric=False)]
    note = "Each pair faced the same futures, so these intervals are for the difference itself."
    return Table(f"What choosing the {best.name} policy changes", columns, rows, note)


def _reading(survival: Estimate, profit: Estimate) -> str:
    """Say in a few words which of two differences, in survival and in profit, are clear."""
    safer, richer = (int(each.low > 0) - int(each.high < 0) for each in (survival, profit))
    safety, wealth = ("", "Safer", "Less safe")[safer], ("", "earns more", "earns less")[richer]
    if safer and richer:
        return f"{safety}{' and' if safer == richer else ', but'} {wealth}"
    if safer:
        return f"{safety}; no clear gap in profit"
    return f"{wealth.capitalize()}; no clear gap in survival" if richer else "No clear difference"


def details_table(outcomes: Sequence[PolicyOutcome], currency: str) -> Table:
    """Return each policy's other figures, leaving out the rarer ones where they never arose."""
    as_money = partial(money_cell, currency=currency)
    measures: list[tuple[str, str, Callable[[Estimate], Cell], bool]] = [
        ("failed_by_cash", "Failed by cash", share_cell, True),
        ("failed_by_streak", "Failed by loss streak", share_cell, False),
        ("tail_profit", "Total profit in the worst twentieth", as_money, False),
        ("closing_cash", "Mean closing cash", as_money, True),
        ("lowest_cash", "Mean lowest cash", as_money, True),
        ("interest", "Interest paid", as_money, False),
        ("tax", "Tax paid", as_money, False),
        ("payouts", "Paid to the owners", as_money, False),
        ("longest_loss_streak", "Longest loss streak", number_cell, True),
        ("loss_share", "Seasons with a loss", share_cell, True),
        ("units_expedited", "Units expedited", number_cell, True),
        ("units_salvaged", "Units salvaged", number_cell, True),
        ("units_lost", "Units lost", number_cell, False),
        ("closing_stock", "Closing stock, units", number_cell, False),
        ("closing_stock_worth", "Closing stock, at cost", as_money, False),
        ("idle_seasons", "Idle seasons", number_cell, True),
        ("infeasible_share", "Seasons past its own limit", share_cell, False),
        ("capped_share", "Seasons capped by the deposit", share_cell, False),
        ("rounded_share", "Orders rounded down to the rules", share_cell, False),
    ]
    if Profit.of(outcomes).is_saved:
        measures.insert(
            1, ("failed_by_timing", "Failed by cash, of timing alone", share_cell, False)
        )
    else:
        measures.insert(2, ("total_profit", "Total profit until failure", as_money, True))
    if any(each.units_lost and each.units_lost.estimate for each in outcomes):
        place = [field for field, *_ in measures].index("units_lost")
        measures.insert(place, ("fill_rate", "Fill rate", share_cell, True))
    rows = [
        [Cell(label), *(write(getattr(each, field)) for each in outcomes)]
        for field, label, write, always in measures
        if always or any((figure := getattr(each, field)) and figure.estimate for each in outcomes)
    ]
    columns = [Column("Measure", numeric=False), *policy_columns(each.name for each in outcomes)]
    note = "Amounts are means over all firms, failed ones up to their failure."
    return Table("Failures, cash, losses and stock", columns, rows, note)


def causes_table(result: Comparison) -> Table:
    """Return the share of firms that each cause ends, under each policy."""
    shares = [{(c.kind, c.name): c.share for c in each.failure_causes} for each in result.policies]
    causes = sorted(
        dict.fromkeys(cause for own in shares for cause in own),
        key=lambda cause: -max(own[cause].estimate for own in shares if cause in own),
    )
    none, rows = wilson(0, result.replications), []
    for cause in causes:
        text = cause_text(*cause)
        rows.append(
            [
                Cell(text[0].upper() + text[1:]),
                *(share_cell(own.get(cause, none)) for own in shares),
            ]
        )
    columns = [
        Column("Cause", numeric=False),
        *policy_columns(each.name for each in result.policies),
    ]
    return Table("What ends the firms that fail", columns, rows, "Shares of all firms.")


def levers_table(result: Comparison) -> Table:
    """Return what a like change in each of the firm's terms does, the widest swing first."""
    rows = [
        [
            Cell(lever.description),
            *(points_cell(effect.survival_change) for effect in (lever.better, lever.worse)),
            *(
                interval_cell(
                    effect.profit_a_year_change,
                    lambda value, margin: signed(money(value, result.currency, margin)),
                )
                for effect in (lever.better, lever.worse)
            ),
        ]
        for lever in result.levers
    ]
    share, profit = percent(result.levers[0].share) if rows else "", Profit.of(result.policies)
    headings = [
        f"{measure}, {share} {way}"
        for measure in (
            "Points of survival",
            "Profit a year" if profit.is_saved else profit.heading,
        )
        for way in ("better", "worse")
    ]
    note = f"Each term moves alone, on the same futures. {INTERVALS}"
    title = f"What each lever does under the {result.verdict.recommended} policy"
    return Table(title, [Column("Lever", numeric=False), *map(Column, headings)], rows, note)
