"""What `stress` prints, and the command that runs it again."""

from seasonsim.reporting.stress.tables import (
    WRONG_FORECAST,
    breaking_table,
    stress_changes,
    stress_table,
)
from seasonsim.reporting.toolkit.document import Notes, Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.reproducing import command_line
from seasonsim.studies.stress.result import StressResult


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
    everything = result.standard_set or ran == [each["name"] for each in result.inputs["stresses"]]
    flags = [] if everything else [f"--stress={name}" for name in ran]
    return command_line(result, *flags, *["--no-breaking-points"] * (not result.breaking_points))
