"""The command that runs a study again from the inputs saved with it."""

from collections.abc import Iterator

from seasonsim.files.provenance import INPUTS
from seasonsim.files.saved_inputs import custom_policies, scipy_markets
from seasonsim.model.command_lines import joined
from seasonsim.model.text import listing
from seasonsim.reporting.toolkit.document import Code
from seasonsim.simulation.versions import version_differences
from seasonsim.studies.common.result import StudyResult
from seasonsim.studies.common.standard_stresses import CASH_LOSS


def commands(result: StudyResult, rerun: str) -> Iterator[Code]:
    """Yield the command that was typed, if any, and `rerun`, which needs only the saved run."""
    if result.command_line:
        yield Code("The command that made this report", result.command_line)
    note = f"Run it in the saved run's folder, where {INPUTS} holds every input and the seed."
    if names := custom_policies(result.inputs):
        note += f" Put your own file in place of FILE.py, for {listing(names)}."
    if names := scipy_markets(result.inputs):
        note += (
            f" First replace the SciPy distribution of {listing(names)}, which no file can hold."
        )
    # A run saved by version 1.0.0 may not have its stress among its inputs.
    stress = getattr(result, "stress", None)
    if (
        isinstance(stress, str)
        and stress != CASH_LOSS
        and all(stress != s["name"] for s in result.inputs["stresses"])
    ):
        note += f" Unless it is a standard one, first add the stress {stress}."
    if differences := version_differences(result.versions):
        note += f" The figures may then differ, because it was made with {differences}."
    yield Code("To reproduce it without the original files", rerun, note)


def command_line(result: StudyResult, *arguments: str, stress: str | None = None) -> str:
    """Return a study's command on its saved inputs, with some arguments of its own."""
    words = ["seasonsim", result.command, INPUTS, *arguments]
    if stress:
        words.append(f"--stress={stress}")
    if custom := custom_policies(result.inputs):
        names = [each["name"] for each in result.inputs["policies"]]
        words += [f"--policy={'FILE.py:' if name in custom else ''}{name}" for name in names]
    return joined(words)
