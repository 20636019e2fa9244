"""A tuning's parameters and outcomes, as tables."""

from seasonsim.reporting.toolkit.cells import (
    POLICY,
    marking_idle,
    money_cell,
    policy_cell,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.tune.result import Tuning


def parameters_table(result: Tuning) -> Table:
    """Return each parameter's best value, beside its first and its bounds."""
    rows = []
    for key, ends in result.bounds.items():
        values = result.parameters[key], result.started[key], *ends
        rows.append([Cell(key), *(Cell("" if x is None else f"{x:.15g}") for x in values)])
    columns = map(Column, ("Tuned", "As given", "Low", "High"))
    return Table("Parameters", [Column("Parameter", numeric=False), *columns], rows)


def outcomes_table(result: Tuning) -> Table:
    """Return each policy's survival and profit."""
    profit = Profit.of(result.policies)
    rows = [
        [
            policy_cell(each.name, strong=each is result.tuned),
            marking_idle(survival_cell(each.survival, result.survival_target), each),
            money_cell(profit.shown(each), result.currency),
        ]
        for each in result.policies
    ]
    columns = [POLICY, Column("Chance of lasting"), Column(profit.heading)]
    return Table("On futures that the search never saw", columns, rows, profit.meaning)
