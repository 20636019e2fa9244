"""Printing any study's result. Nothing here may import matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

from seasonsim.model.command_lines import quoted
from seasonsim.reporting.toolkit.document import Notes
from seasonsim.reporting.toolkit.inputs import policy_key, policy_notes
from seasonsim.reporting.toolkit.printing import print_elements
from seasonsim.reporting.toolkit.screen import MOST_LINES, Screen, print_screen
from seasonsim.studies.common.result import StudyResult

# The flags that keep the next command on the same question, each with the commands that lack it.
_CARRIED = {"seasons": (), "seed": (), "replications": ("plan",), "survival": ("plan", "trace")}


def module_of(result: StudyResult, name: str) -> ModuleType:
    """Return a study's `page`, or its `terminal`, with `screen`, `printed`, `scope` and `rerun`."""
    return import_module(f"seasonsim.reporting.{result.command.replace('-', '_')}.{name}")


def print_result(
    result: StudyResult,
    scenario: str,
    policies: Sequence[str],
    given: Mapping[str, Any],
    details: bool,
    used: int,
) -> None:
    """Print a result on what is left of a screen after `used` lines, or else in full.

    `scenario`, `policies` and the flags `given` are the user's, for the command to run next.
    """
    terminal = module_of(result, "terminal")
    screen: Screen = terminal.screen(result)
    opening = [result.name, terminal.scope(result), policy_key(result)]
    if details:
        notes = policy_notes(result), Notes("Assumptions", result.assumptions)
        elements = [notes[0], *terminal.printed(result), notes[1]]
        print_elements(result.name, terminal.scope(result), elements)
        opening, screen, used = [], replace(screen, tables=(), reasons=()), 0
    (command, *flags), policy, _ = screen.next_step
    # A policy from a file can be named again only by that file.
    if policy and not any(":" in each for each in policies):
        policies = [policy] if "," not in policy else policies
    kept = (key for key in _CARRIED if command not in _CARRIED[key] and given.get(key) is not None)
    flags += [f"--{k}={given[k]}" for k in kept if not any(f.startswith(f"--{k}=") for f in flags)]
    chosen = [f"--policy={each}" for each in policies]
    path = f"./{scenario}" if scenario.startswith("-") else scenario
    words = ["seasonsim", command, path, *flags, *chosen]
    print_screen(opening, screen, " ".join(map(_word, words)), MOST_LINES - used)


def _word(word: str) -> str:
    if not word.startswith("--"):
        return quoted(word)
    flag, _, value = word.partition("=")
    return f"{flag}{'=' if value.startswith('-') else ' '}{quoted(value)}" if value else flag
