"""Alternatives beside the firm as it is, as tables."""

from dataclasses import replace

from seasonsim.reporting.toolkit.cells import (
    POLICY,
    marking_idle,
    money_cell,
    points_cell,
    policy_cell,
    signed,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.result import find
from seasonsim.studies.common.wording import day_text, money, number
from seasonsim.studies.what_if.result import AS_IT_IS, Alternative, ChangedOutcome, WhatIf, units_of
from seasonsim.studies.what_if.sentences import rounding_of

CHANGES = [Column("Change, points"), Column("Gain a year")]
_MOST_PRODUCTS = 40
_PAIRED = "Both sides met the same futures, so these intervals are for the change itself."


def changes_of(outcome: ChangedOutcome, currency: str) -> list[Cell]:
    """Return the cells under `CHANGES`."""
    gain = Cell(money(0, currency))
    if max(-outcome.gain.low, outcome.gain.high) > rounding_of(outcome):
        gain = money_cell(outcome.gain, currency)
    return [points_cell(outcome.survival_change), replace(gain, text=signed(gain.text))]


def _lasting(result: WhatIf, outcome: PolicyOutcome) -> Cell:
    return marking_idle(survival_cell(outcome.survival, result.survival_target), outcome)


def gain_meaning(result: WhatIf) -> str:
    """Say what a gain is of."""
    if all(each.best.after_interest_change for each in result.alternatives):
        return "A gain is in funded profit, after interest and before tax."
    return "A gain is in profit until failure, before interest and tax."


def overview_table(result: WhatIf) -> Table:
    """Return each side under the policy to recommend there."""
    before, none = find(result.baseline, result.recommended), Cell("")
    rows = [[Cell(AS_IT_IS), none, _lasting(result, before), none, Cell(before.name)]]
    for own in result.alternatives:
        lasting, gain = changes_of(own.best, result.currency)
        rows.append(
            [Cell(own.name), gain, _lasting(result, own.best), lasting, Cell(own.best.name)]
        )
    columns = [Column("Firm", False), CHANGES[1], Column("Chance of lasting"), CHANGES[0], POLICY]
    return Table("", columns, rows, f"{_PAIRED} {gain_meaning(result)}")


def policies_table(result: WhatIf, own: Alternative) -> Table:
    """Return what an alternative changes under each policy."""
    profit = Profit.of([*result.baseline, *own.policies])
    rows = [
        [
            policy_cell(after.name),
            *(_lasting(result, each) for each in (before, after)),
            money_cell(profit.shown(after), result.currency),
            *changes_of(after, result.currency),
        ]
        for before, after in zip(result.baseline, own.policies, strict=True)
    ]
    headings = map(Column, ("Lasts as it is", "Lasts with it", profit.heading))
    note = f"Profit is before interest and tax. {gain_meaning(result)}"
    return Table(f"Each policy, with {own.name}", [POLICY, *headings, *CHANGES], rows, note)


def order_table(result: WhatIf, own: Alternative) -> Table:
    """Return season 1's order and the low points on both sides, under the recommended policies."""
    plans = find(result.plans, result.recommended), find(own.plans, own.best.name)
    lows = find(result.low_points, result.recommended), find(own.low_points, own.best.name)
    units, currency = units_of(*plans), result.currency
    most = sorted(units, key=lambda name: -abs(units[name][1] - units[name][0]))[:_MOST_PRODUCTS]
    rows = [[Cell(f"Units of {name}"), *(Cell(number(x)) for x in units[name])] for name in most]
    rows.append([Cell("Markets served"), *(Cell(f"{len(each.markets):,}") for each in plans)])
    orders = [each.order for each in plans if each.order]
    for key in ("cost", "deposit"):
        cells = (Cell(money(getattr(each, key), currency)) for each in orders)
        rows.append([Cell(f"The order's {key}"), *cells])
    for key in ("typical", "bad"):
        points = [getattr(each, key) for each in lows]
        rows.append(
            [Cell(f"Lowest cash, {key} future"), *(money_cell(x.cash, currency) for x in points)]
        )
        rows.append([Cell("Most often on"), *(Cell(day_text(x.day, x.date)) for x in points)])
    columns = [
        Column("", numeric=False),
        *(
            Column(f"{side}, {x.name}")
            for side, x in zip(("As it is", "With it"), plans, strict=True)
        ),
    ]
    note = "Half of all futures go as low as the typical one, and 1 in 20 as the bad one."
    if len(most) < len(units):
        note += " The table order_changes has every product."
    return Table("The order and the low point", columns, rows, note)
