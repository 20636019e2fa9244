"""What `what-if` prints, and the command that runs it again."""

from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.rerun_command import command_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.reporting.what_if.tables import (
    gain_meaning,
    order_table,
    overview_table,
    policies_table,
)
from seasonsim.studies.what_if.result import WhatIf


def printed(result: WhatIf) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield overview_table(result)
    for own in result.alternatives:
        yield f"{' '.join(own.sentences)} What differs: {own.description}."
        yield policies_table(result, own)
        yield order_table(result, own)


def scope(result: WhatIf) -> str:
    """Say in one line how much was studied."""
    return scope_line(result, futures(result), result.stress)


def rerun(result: WhatIf) -> str:
    """Return the command that runs this study again from its saved inputs."""
    words, last = list(result.other_inputs()), result.alternatives[-1]
    if last.changes:
        # No file holds a parameter of the user's own policy, or the value that a change is from.
        words[-1:] = [f"--set={key}={value}" for key, value in last.changes.items()]
    words += [f"--break-even={last.break_even.key}"] if last.break_even else []
    return command_line(result, *words, stress=result.stress)


def screen(result: WhatIf) -> Screen:
    """Return each side's figures, and what each alternative comes to."""
    answer, reasons = [], [gain_meaning(result)]
    for own in result.alternatives:
        shown = 2 if len(result.alternatives) == 1 else 1
        rest = own.sentences[shown : -1 if own.break_even else None]
        answer += [*own.sentences[:shown], *([own.break_even.text] if own.break_even else [])]
        if shown == 1 and rest:
            rest = [f"With \u201c{own.name}\u201d: {' '.join(rest[1:])}"]
        reasons += rest
    step = ["compare"], None, "once the scenario has the terms that you choose"
    return Screen([overview_table(result)], reasons, answer, step)
