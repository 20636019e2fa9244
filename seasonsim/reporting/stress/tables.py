"""Survival and profit under each stress, and the breaking points."""

from dataclasses import replace
from itertools import groupby

from seasonsim.model.records import Estimate
from seasonsim.reporting.toolkit.cells import (
    INTERVALS,
    gain_cell,
    interval_cell,
    marking_idle,
    points_cell,
    policy_columns,
    survival_cell,
)
from seasonsim.reporting.toolkit.document import Cell, Column, Table
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.wording import percent
from seasonsim.studies.stress.result import (
    BreakingPoint,
    StressCase,
    StressedOutcome,
    StressResult,
    profit_in,
)

WRONG_FORECAST = "If the forecast is wrong"


def _by_policy(heading: str, outcomes: list[PolicyOutcome]) -> list[Column]:
    return [Column(heading, numeric=False), *policy_columns(each.name for each in outcomes)]


def stress_table(result: StressResult, described: bool = True) -> Table:
    """Return survival under each stress, beside the unstressed case."""

    def cells(outcomes: list[PolicyOutcome]) -> list[Cell]:
        target = result.survival_target
        return [marking_idle(survival_cell(each.survival, target), each) for each in outcomes]

    def about(case: StressCase) -> list[str]:
        details = [case.description] if described else []
        return details if case.in_verdict else [*details, "left out of the verdict"]

    rows = [[Cell("No stress", strong=True), *cells(result.baseline)]]
    rows += [
        [Cell(case.name, about(case)), *cells(list(case.policies))] for case in result.stresses
    ]
    if wrong := result.if_forecast_is_wrong:
        label = Cell(WRONG_FORECAST, [wrong.description] if described else [])
        rows.append([label, *cells(wrong.policies)])
    columns = _by_policy("Stress", result.baseline)
    return Table("Chance of lasting under each stress", columns, rows, INTERVALS)


def profit_change(outcome: StressedOutcome, profit: Profit) -> Estimate:
    """Return what a stress does to a policy's profit, in the unit shown."""
    change = outcome.funded_profit_change if profit.is_funded else outcome.total_profit_change
    return profit.shown(outcome, change)


def stress_changes(result: StressResult) -> tuple[Table, Table]:
    """Return what each stress does to survival, and to profit."""
    columns = _by_policy("Stress", result.baseline)
    survival, profit, measure = [], [], profit_in(result)
    for case in result.stresses:
        name = Cell(case.name)
        survival.append([name, *(points_cell(each.survival_change) for each in case.policies)])
        profit.append(
            [
                name,
                *(
                    gain_cell(profit_change(p, measure), result.currency, measure.shown(p))
                    for p in case.policies
                ),
            ]
        )
    note = "Each is paired with the unstressed run over the same futures."
    return (
        Table("Change in survival, in percentage points", columns, survival, note),
        Table(f"Change in {measure.heading.lower()}", columns, profit, note),
    )


def breaking_table(result: StressResult) -> Table | str:
    """Return the size of each shock that takes a policy below the target, or why there is none."""
    target = percent(result.survival_target)
    tested = [point for point in result.breaking_points if point.status != "already_below"]
    if not tested:
        return f"No policy has a breaking point: each is below {target} survival with no shock."
    names = list(dict.fromkeys(point.policy for point in tested))
    rows = []
    for description, group in groupby(result.breaking_points, key=lambda point: point.description):
        points = {point.policy: point for point in group}
        cells = (_breaking_cell(points[name], result.currency) for name in names)
        rows.append([Cell(description), *cells])
    note = f"Each shock comes alone, lasts throughout and is never noticed. {INTERVALS}"
    if len(names) < len(result.baseline):
        note += f" Policies that are below {target} with no shock are left out."
    columns = [Column("Shock", numeric=False), *policy_columns(names)]
    return Table(
        f"Breaking points: the shock that takes survival below {target}", columns, rows, note
    )


def _breaking_cell(point: BreakingPoint, currency: str) -> Cell:
    def write(size: float, margin: float) -> str:
        return point.written(size, currency, margin)

    if point.size and point.unit in ("days", "markets"):
        bare = interval_cell(point.size, lambda size, _: f"{size:,.0f}")
        return replace(bare, text=write(point.size.estimate, 0))
    if point.size:
        return interval_cell(point.size, write)
    if point.status == "holds":
        return Cell("holds", [f"up to {write(point.largest_tried, 0)}"])
    return Cell("already below")
