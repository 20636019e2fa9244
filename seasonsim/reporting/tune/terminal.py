"""What `tune` prints, and the command that runs it again."""

from seasonsim.files.provenance import INPUTS
from seasonsim.files.saved_inputs import custom_policies
from seasonsim.model.command_lines import joined
from seasonsim.reporting.compare.tables import details_table, differences_table
from seasonsim.reporting.toolkit.document import Printed
from seasonsim.reporting.toolkit.inputs import futures, scope_line
from seasonsim.reporting.toolkit.screen import Screen
from seasonsim.reporting.tune.tables import outcomes_table, parameters_table
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.common.wording import counted
from seasonsim.studies.tune.result import Tuning


def printed(result: Tuning) -> Printed:
    """Yield the paragraphs and tables for the terminal."""
    yield parameters_table(result)
    yield outcomes_table(result)
    yield differences_table(result, result.tuned.name)
    yield details_table(result.policies, result.currency)


def scope(result: Tuning) -> str:
    """Say in one line how much was studied."""
    search = f"{counted(len(result.trials), 'run')} of {counted(result.search_futures, 'future')}"
    return scope_line(result, f"a search of {search}, then {futures(result)}")


def rerun(result: Tuning) -> str:
    """Return the command that runs this study again from its saved inputs."""
    custom = custom_policies(result.inputs)
    words = [f"--policy={'FILE.py:' if result.tuned.name in custom else ''}{result.policy}"]
    words += [f"--bound={key}={low!r}:{high!r}" for key, (low, high) in result.bounds.items()]
    words += [f"--against={'FILE.py:' if x in custom else ''}{x}" for x in result.against]
    words += [f"--budget={result.budget}", f"--search-futures={result.search_futures}"]
    return joined(["seasonsim", "tune", INPUTS, *words])


def screen(result: Tuning) -> Screen:
    """Return the parameters, and how they fare."""
    step = ["compare"], None, "once the policy has these values"
    tables = [parameters_table(result), outcomes_table(result)]
    return Screen(tables, [Profit.of(result.policies).meaning], result.sentences, step)
