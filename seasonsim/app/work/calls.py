"""The studies, as a worker runs them. Each call first gets the means to report as it goes."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import seasonsim
from seasonsim.app.forms.reading_options import as_field
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.options import worded
from seasonsim.model.records import Estimate
from seasonsim.model.scenario import Scenario
from seasonsim.simulation.outcomes import PolicyOutcome
from seasonsim.studies.common.profit import Profit
from seasonsim.studies.what_if.result import ChangedOutcome

Report: TypeAlias = Callable[[str, Any], None]
# So few futures take little longer than solving the plans does.
_ROUGH_FUTURES = 500


@dataclass(frozen=True)
class Figures:
    """Each policy's chance of lasting and its funded profit a year, over the first `futures`.

    An alternative has its paired `changes` too.
    """

    futures: int
    survival: Mapping[str, Estimate]
    profit: Mapping[str, Estimate]
    idle: Sequence[str]
    changes: Mapping[str, ChangedOutcome]

    @classmethod
    def of(cls, futures: int, outcomes: Sequence[PolicyOutcome]) -> "Figures":
        """Return the figures of some outcomes."""
        profit = Profit.of(outcomes)
        return cls(
            futures,
            {each.name: each.survival for each in outcomes},
            {each.name: profit.shown(each) for each in outcomes},
            [each.name for each in outcomes if each.mostly_idle],
            {each.name: each for each in outcomes if isinstance(each, ChangedOutcome)},
        )


@dataclass(frozen=True)
class Answer:
    """A study's result, pickled, and as HTML. A comparison or a what-if has the rest."""

    result: bytes
    html: str
    short_html: str = ""
    recommended: str = ""
    figures: Figures | None = None


def _report_rough(report: Report, scenario: Scenario) -> None:
    """Report figures from the first few futures, and again as each policy is added."""
    # A survival policy takes seconds to tune, however few futures it then plays.
    quick = [each for each in scenario.policies if each.kind != "survival"]
    futures, outcomes = min(scenario.replications, _ROUGH_FUTURES), []
    for policy in quick or scenario.policies[:1]:
        # A sweep of one cell is a comparison without its charts and its search for a remedy.
        same = {"seasons": [scenario.seasons]}
        sweep = seasonsim.sweep(
            scenario, [policy.label], vary=same, replications=futures, workers=1
        )
        outcomes += sweep.cells[0].policies
        report("rough", Figures.of(futures, outcomes))


def warm_up() -> None:
    """Load what a first estimate needs, by making one."""
    settings: dict[str, Any] = {
        "markets": [{"name": name, "price": 2, "mean": 9, "sd": 1} for name in "ab"],
        "product": {"unit_cost": 1, "salvage_value": 0, "expedite_cost": 3},
        "firm": {"opening_cash": 9},
        "doubt": {"level": 0.1},
    }
    _report_rough(lambda *_: None, Scenario(**settings, seasons=2))


@worded(as_field)
def run_study(
    report: Report, study: str, settings: Mapping[str, Any], arguments: Mapping[str, Any]
) -> Answer:
    """Run one of the public studies. A plain comparison first reports rough figures."""
    scenario, given = Scenario(**settings), dict(arguments)
    if study == "compare" and not arguments:
        _report_rough(report, scenario)
    if study == "what_if":
        _report_rough(report, tried := Scenario(**given.pop("tried")))
        given["changes"] = {"This change": tried}
    folder = Path()
    if study == "backtest":
        from seasonsim.app.work.sales import check_no_other_file
        from seasonsim.files.history.remembering import options_for

        # Messages should name the files as the user knows them.
        folder, files = given["history"][0].parent, [Path(each.name) for each in given["history"]]
        record = given.pop("fit_table")
        check_no_other_file(record or {})
        with chdir(folder):
            given |= options_for(record and FitRecord(**record), files)
        given["history"] = files
    with chdir(folder):
        result = getattr(seasonsim, study)(
            scenario, progress=lambda *state: report("progress", state), **given
        )
    report("progress", ("Drawing", 0, 0))
    # Drawing is slow to load, and a first estimate should not wait for it.
    from seasonsim.app.work.views import as_html, comparison_html, what_if_html

    if study == "what_if":
        figures = Figures.of(result.replications, result.alternatives[0].policies)
        return Answer(pickle.dumps(result), "", what_if_html(result), figures=figures)
    if study != "compare":
        return Answer(pickle.dumps(result), as_html(result))
    figures = Figures.of(result.replications, result.policies)
    html, short_html = comparison_html(result)
    return Answer(pickle.dumps(result), html, short_html, result.verdict.recommended, figures)


def saved_files(report: Report, answer: bytes, names: Sequence[str]) -> dict[str, bytes]:
    """Return those of some files that saving a result writes."""
    with TemporaryDirectory() as folder:
        seasonsim.save(pickle.loads(answer), folder)
        return {
            file.name: file.read_bytes() for file in Path(folder).iterdir() if file.name in names
        }
