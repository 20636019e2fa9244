"""What `sweep` prints, and the command that runs it again."""

from itertools import pairwise
from math import isclose

from seasonsim.files.provenance import INPUTS
from seasonsim.reporting.sweep.tables import sweep_tables
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.reproducing import command_line
from seasonsim.studies.sweep.result import SweepResult


def printed(result: SweepResult) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield result.text
    yield from sweep_tables(result)


def scope(result: SweepResult) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result), result.stress)


def rerun(result: SweepResult) -> str:
    """Return the command that runs this study again from its saved inputs."""
    if not all(map(_evenly_spaced, result.varied.values())):
        # No command can list uneven values, so this is Python.
        stress = f", stress={result.stress!r}" if result.stress else ""
        return (
            f'import seasonsim\nscenario = seasonsim.load_scenario("{INPUTS}")\n'
            f"seasonsim.sweep(scenario, vary={result.varied!r}{stress})"
        )
    ranges = (f"--vary={key}={v[0]:.15g}:{v[-1]:.15g}:{len(v)}" for key, v in result.varied.items())
    return command_line(result, *ranges, stress=result.stress)


def _evenly_spaced(values: list[float]) -> bool:
    gaps = [later - earlier for earlier, later in pairwise(values)]
    return all(isclose(gap, gaps[0], rel_tol=1e-9) for gap in gaps)
