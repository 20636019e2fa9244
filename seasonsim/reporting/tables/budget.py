"""Stresses, breaking points, reserves and sweeps."""

from dataclasses import replace
from itertools import groupby

from seasonsim.reporting.cells import (
    INTERVALS,
    POLICY,
    gain_cell,
    interval_cell,
    money_cell,
    points_cell,
    policy_cell,
    policy_columns,
    survival_cell,
)
from seasonsim.reporting.document import Cell, Column, Table
from seasonsim.studies.results.base import Threshold
from seasonsim.studies.results.budget import (
    BreakingPoint,
    ReserveResult,
    StressResult,
    SweepCell,
    SweepResult,
)
from seasonsim.studies.results.outcomes import PolicyOutcome
from seasonsim.studies.wording import counted, margin_of, money, percent


def _marking_idle(cell: Cell, outcome: PolicyOutcome) -> Cell:
    return replace(cell, details=[*cell.details, "mostly idle"]) if outcome.mostly_idle else cell


def _by_policy(heading: str, outcomes: list[PolicyOutcome]) -> list[Column]:
    return [Column(heading, numeric=False), *policy_columns(each.name for each in outcomes)]


def stress_table(result: StressResult, described: bool = True) -> Table:
    """Return survival under each stress, beside the unstressed case."""

    def cells(outcomes: list[PolicyOutcome]) -> list[Cell]:
        target = result.survival_target
        return [_marking_idle(survival_cell(each.survival, target), each) for each in outcomes]

    rows = [[Cell("No stress", strong=True), *cells(result.baseline)]]
    rows += [
        [Cell(case.name, [case.description] * described), *cells(list(case.policies))]
        for case in result.stresses
    ]
    columns = _by_policy("Stress", result.baseline)
    return Table("Survival under each stress", columns, rows, INTERVALS)


def stress_changes(result: StressResult) -> tuple[Table, Table]:
    """Return what each stress does to survival, and to profit."""
    columns = _by_policy("Stress", result.baseline)
    survival, profit = [], []
    for case in result.stresses:
        name = Cell(case.name)
        survival.append([name, *(points_cell(each.survival_change) for each in case.policies)])
        profit.append(
            [
                name,
                *(
                    gain_cell(p.total_profit_change, result.currency, p.total_profit)
                    for p in case.policies
                ),
            ]
        )
    note = "Each is paired with the unstressed run over the same futures."
    return (
        Table("Change in survival, in percentage points", columns, survival, note),
        Table("Change in mean total profit", columns, profit, note),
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
        if point.unit == "share":
            return percent(size, margin or None)
        if point.unit == "money":
            return money(size, currency, margin)
        return counted(round(size), point.unit.removesuffix("s"))

    if point.size and point.unit in ("days", "markets"):
        bare = interval_cell(point.size, lambda size, _: f"{size:,.0f}")
        return replace(bare, text=write(point.size.estimate, 0))
    if point.size:
        return interval_cell(point.size, write)
    if point.status == "holds":
        return Cell("holds", [f"up to {write(point.largest_tried, 0)}"])
    return Cell("already below")


def reserve_table(result: ReserveResult) -> Table:
    """Return the opening cash that each policy needs, against what the firm has."""
    rows = []
    for each in result.policies:
        needed, gap = Cell("no amount is enough"), Cell("n/a")
        if each.opening_cash:
            needed = money_cell(each.opening_cash, result.currency)
            gap = Cell(cash_gap(each.opening_cash, result))
        elif each.holds_between:
            low, high = each.holds_between
            span = f"{money(low, result.currency)} to {money(high, result.currency)}"
            needed = Cell(span, ["more is not safer"])
            gap = Cell(f"{'within' if low <= result.current_cash <= high else 'outside'} the range")
        name = policy_cell(each.name, "mostly idle" * each.mostly_idle)
        rows.append([name, needed, gap, survival_cell(each.ceiling, result.survival_target)])
    held = money(result.current_cash, result.currency)
    headings = ["Opening cash needed", f"Against the {held} held", "Survival with ample cash"]
    title = f"Opening cash for {percent(result.survival_target)} survival{under(result.stress)}"
    return Table(title, [POLICY, *map(Column, headings)], rows, INTERVALS)


def cash_gap(needed: Threshold, result: ReserveResult) -> str:
    """Say how the cash held compares with a reserve."""
    held, margin = result.current_cash, margin_of(needed)
    gap = money(abs(held - needed.estimate), result.currency, margin)
    if needed.high is not None and held >= needed.high:
        return f"{gap} to spare" if held > needed.estimate else "just enough"
    return f"{gap} short" if held < needed.low else "too close to call"


def under(stress: str | None) -> str:
    """Return the words that add a stress to a title, if there is one."""
    return f" under the stress \u201c{stress}\u201d" if stress else ""


def titled_under(stress: str | None, table: Table) -> Table:
    """Return a table whose title names the stress, if there is one."""
    return replace(table, title=table.title + under(stress))


def said_under(stress: str | None, sentence: str) -> str:
    """Return a sentence that names the stress, if there is one."""
    named = not stress or any(
        f"{a}{stress}{b}" in sentence for a, b in ("\u201c\u201d", '""', "''")
    )
    if named:
        return sentence
    # Any other first word may be a user's name for something, whose case must stay.
    if sentence.startswith(("The ", "No ", "In ", "As ")):
        sentence = sentence[0].lower() + sentence[1:]
    return f"Under the stress \u201c{stress}\u201d, {sentence}"


def setting_text(value: float) -> str:
    """Write a value that was swept, with all the digits that tell it from its neighbours."""
    return f"{value:,.0f}" if abs(value) >= 1e6 and value == round(value) else f"{value:,.7g}"


def choice_cell(cell: SweepCell) -> Cell:
    """Return the policy that leads in a cell, and any doubt about it."""
    verdict = cell.verdict
    best = next(each for each in cell.policies if each.name == verdict.recommended)
    doubts = {
        "mostly idle": best.mostly_idle,
        "misses the target": not verdict.reaches_target,
        "too close to call": verdict.too_close_to_call,
        "tied": bool(verdict.same_as),
    }
    return policy_cell(best.name, *(doubt for doubt, holds in doubts.items() if holds))


def sweep_tables(result: SweepResult, most: int | None = None) -> tuple[Table, Table]:
    """Return survival with the recommended policy, and profit, in up to `most` cells."""
    settings = [Column(key) for key in result.varied]
    policies = policy_columns(each.name for each in result.cells[0].policies)
    survival, profit = [], []
    for cell in result.cells[:most]:
        values = [Cell(setting_text(value)) for value in cell.values.values()]
        target = target_in(cell, result)
        shares = (_marking_idle(survival_cell(p.survival, target), p) for p in cell.policies)
        survival.append([*values, choice_cell(cell), *shares])
        profit.append(
            [*values, *(money_cell(p.total_profit, result.currency) for p in cell.policies)]
        )
    note = INTERVALS
    if len(survival) < len(result.cells):
        note += f" These are the first {len(survival):,} cells; sweep.csv has them all."
    columns = [*settings, Column("Recommended", numeric=False), *policies]
    return (
        Table(f"Survival{under(result.stress)}", columns, survival, note, labels=len(settings)),
        Table(
            f"Mean total profit{under(result.stress)}",
            [*settings, *policies],
            profit,
            note,
            labels=len(settings),
        ),
    )


def target_in(cell: SweepCell, result: SweepResult) -> float:
    """Return a cell's survival target, which may itself be what is swept."""
    swept = (cell.values.get(key) for key in ("survival_target", "firm.survival_target"))
    return next((value for value in swept if value is not None), result.survival_target)
