"""Printing any study's result. Nothing here may import matplotlib."""

from importlib import import_module
from types import ModuleType

from seasonsim.reporting.toolkit.document import Notes
from seasonsim.reporting.toolkit.inputs import policy_notes
from seasonsim.reporting.toolkit.printing import print_elements
from seasonsim.studies.common.result import StudyResult


def terminal_of(result: StudyResult) -> ModuleType:
    """Return the module that holds `printed`, `scope` and `rerun` for a result's study."""
    return import_module(f"seasonsim.reporting.{result.command}.terminal")


def print_result(result: StudyResult) -> None:
    """Print a result on standard output, as sentences and tables."""
    terminal = terminal_of(result)
    notes = policy_notes(result), Notes("Assumptions", result.assumptions)
    print_elements(result.name, terminal.scope(result), [*terminal.printed(result), *notes])
