"""What `stress` prints, and the command that runs it again."""

from seasonsim.reporting.stress.tables import (
    WRONG_FORECAST,
    breaking_table,
    stress_changes,
    stress_table,
)
from seasonsim.reporting.toolkit.cells import marking_idle, money_cell, survival_cell
from seasonsim.reporting.toolkit.document import Cell, Column, Notes, Printed, Table
from seasonsim.reporting.toolkit.inputs import futures, scope_line, years_of
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.studies.common.result import find
from seasonsim.studies.common.verdict import leader
from seasonsim.studies.stress.result import StressResult, profit_in


def printed(result: StressResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield result.text
    described = [f"{case.name}: {case.description}" for case in result.stresses]
    if wrong := result.if_forecast_is_wrong:
        yield wrong.text
        described.append(f"{WRONG_FORECAST}: {wrong.description}")
    yield stress_table(result, described=False)
    yield stress_changes(result)[0]
    yield Notes("Stresses", described)
    if result.breaking_points:
        yield breaking_table(result)


def scope(result: StressResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result))


def rerun(result: StressResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    ran = [case.name for case in result.stresses]
    listed = [each["name"] for each in result.inputs["stresses"]]
    own = [name for name in ran if name in listed or not result.standard_set]
    flags = [] if own == listed else [f"--stress={name}" for name in own]
    flags += ["--standard"] if result.standard_set and own else []
    if not result.breaking_points:
        flags.append("--no-breaking-points")
    return command_line(result, *flags)


def screen(result: StressResult) -> Screen:
    """Return the leading policy under each stress, the hardest first."""
    target, profit = result.survival_target, profit_in(result, years_of(result))
    base = leader(result.baseline, target, profit)
    cases = [(case.name, find(case.policies, base.name)) for case in result.judged]
    cases.sort(key=lambda case: case[1].survival.estimate)
    rows = [
        [
            Cell(name),
            marking_idle(survival_cell(outcome.survival, target), outcome),
            money_cell(profit.shown(outcome), result.currency),
        ]
        for name, outcome in [("No stress", base), *cases]
    ]
    columns = [Column("Stress", False), Column("Chance of lasting"), Column(profit.heading)]
    table = Table(f"Under the {base.name} policy, which leads with no stress", columns, rows)
    wrong = result.if_forecast_is_wrong
    reasons = [result.nearest_text(base.name), profit.meaning, wrong.text if wrong else ""]
    if result.standard_left_out:
        reasons.insert(0, "--standard runs the standard stresses too.")
    step = (
        ["reserve", f"--stress={cases[0][0]}"],
        base.name,
        "for the cash to get through the worst",
    )
    return Screen([table], [*filter(None, reasons)], [result.text], step)
