"""The command that runs a study again from the inputs saved with it."""

import shlex
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import isclose
from typing import Any

from seasonsim.files.provenance import INPUTS
from seasonsim.files.resolved_scenario import custom_policies, scipy_markets
from seasonsim.model.errors import listing
from seasonsim.reporting.document import Code
from seasonsim.reporting.tables.history import backtest_arguments
from seasonsim.studies.results.base import StudyResult
from seasonsim.studies.results.budget import StressResult, SweepResult
from seasonsim.studies.versions import version_differences


def _stress_flags(result: StressResult) -> list[str]:
    ran = [case.name for case in result.stresses]
    everything = result.standard_set or ran == [each["name"] for each in result.inputs["stresses"]]
    flags = [] if everything else [f"--stress={name}" for name in ran]
    return flags + ["--no-breaking-points"] * (not result.breaking_points)


def _under_stress(result: Any) -> list[str]:
    return [f"--stress={result.stress}"] if result.stress else []


def _sweep_flags(result: SweepResult) -> list[str]:
    ranges = (f"{key}={v[0]:.15g}:{v[-1]:.15g}:{len(v)}" for key, v in result.varied.items())
    return [*(f"--vary={each}" for each in ranges), *_under_stress(result)]


# For each command, the arguments that follow its scenario.
ARGUMENTS: dict[str, Callable[[Any], list[str]]] = {
    "plan": lambda r: [
        f"--season={r.season}",
        f"--cash={r.cash:.15g}",
        f"--streak={r.loss_streak}",
    ],
    "compare": lambda result: ["--full"] if result.stress else [],
    "trace": lambda result: [f"--replication={result.replication}", *_under_stress(result)],
    "stress": _stress_flags,
    "reserve": _under_stress,
    "sweep": _sweep_flags,
    "backtest": backtest_arguments,
}


def commands(result: StudyResult) -> Iterator[Code]:
    """Yield the command that was typed, if any, and one that needs only the saved run."""
    if result.command_line:
        yield Code("The command that made this report", result.command_line)
    note = f"Run it in the saved run's folder, where {INPUTS} holds every input and the seed."
    if names := custom_policies(result.inputs):
        note += f" Put your own file in place of FILE.py, for {listing(names)}."
    if names := scipy_markets(result.inputs):
        note += (
            f" First replace the SciPy distribution of {listing(names)}, which no file can hold."
        )
    stress = getattr(result, "stress", None)
    if isinstance(stress, str) and all(stress != s["name"] for s in result.inputs["stresses"]):
        note += f" Unless it is a standard one, first add the stress {stress}."
    if differences := version_differences(result.versions):
        note += f" The figures may then differ, because it was made with {differences}."
    yield Code("To reproduce it without the original files", rerun(result), note)


def rerun(result: StudyResult) -> str:
    """Return the command, or for a sweep that no command can express the Python, to run again."""
    if isinstance(result, SweepResult) and not all(map(_evenly_spaced, result.varied.values())):
        stress = f", stress={result.stress!r}" if result.stress else ""
        return (
            f'import seasonsim\nscenario = seasonsim.load_scenario("{INPUTS}")\n'
            f"seasonsim.sweep(scenario, vary={result.varied!r}{stress})"
        )
    words = ["seasonsim", result.command, INPUTS, *ARGUMENTS[result.command](result)]
    if custom := custom_policies(result.inputs):
        names = [each["name"] for each in result.inputs["policies"]]
        words += [f"--policy={'FILE.py:' * (name in custom)}{name}" for name in names]
    return shlex.join(words)


def _evenly_spaced(values: list[float]) -> bool:
    gaps = [later - earlier for earlier, later in pairwise(values)]
    return all(isclose(gap, gaps[0], rel_tol=1e-9) for gap in gaps)
