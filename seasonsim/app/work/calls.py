"""The studies, as a worker runs them. Each call first gets the means to report as it goes."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import seasonsim
from seasonsim.app.forms.reading_options import as_field
from seasonsim.app.storage import results
from seasonsim.app.work.answers import Answer
from seasonsim.app.work.rough import Hints, rough_figures
from seasonsim.files.past_sales import past_sales_text
from seasonsim.model.errors import InputError
from seasonsim.model.fit_record import FitRecord
from seasonsim.model.options import worded
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.policies import SurvivalSettings
from seasonsim.policies.survival.tuned import REMEMBERED, Tuned, tuning_key
from seasonsim.studies.common.result import StudyResult

Report: TypeAlias = Callable[[str, Any], None]


@dataclass(frozen=True)
class Request:
    """One of the public studies, with the `folder` that has its result or is to keep it."""

    study: str
    settings: Mapping[str, Any]
    arguments: Mapping[str, Any]
    folder: Path
    hints: Hints


def warm_up() -> None:
    """Load what a first estimate needs, by making one."""
    rows = [{"name": "m", "product": name, "price": 2, "mean": 9, "sd": 1} for name in "ab"]
    costs = {"unit_cost": 1, "salvage_value": 0, "expedite_cost": 3}
    settings: dict[str, Any] = {
        "markets": rows,
        "firm": {"opening_cash": 9},
        "doubt": {"level": 0.1},
    }
    settings |= {
        "products": [costs | {"name": name} for name in "ab"],
        "policies": [{"kind": "survival"}],
    }
    list(rough_figures(Scenario(**settings, seasons=2, replications=8), None, Hints()))


@worded(as_field)
def run_study(report: Report, request: Request) -> Answer:
    """Return a study's answer: as it was kept, or else worked out and then kept."""
    scenario, result, unkept = Scenario(**request.settings), None, ""
    rules = dict(request.hints.rules)
    with suppress(InputError, TypeError):
        result = seasonsim.load_run(request.folder)
        rules |= {
            key: Tuned(*x) for key, x in results.about(request.folder).get("rules", {}).items()
        }
    is_new = result is None
    if result is None:
        REMEMBERED.set(rules)
        result = _result_of(report, request, scenario)
    report("progress", ("Drawing", 0, 0))
    # Drawing is slow to load, and a first estimate should not wait for it.
    from seasonsim.app.work.views import answer_of

    survivals = (each for each in scenario.policies if isinstance(each, SurvivalSettings))
    keys = {each.label: tuning_key(each, resolve(scenario).outlook) for each in survivals}
    answer, own = answer_of(result, scenario), {x: rules[x] for x in keys.values() if x in rules}
    try:
        if is_new:
            results.keep(result, request.folder, answer.headline, own)
    except InputError as error:
        unkept = f"This result is not kept: {error}"
    latest = {name: own[key] for name, key in keys.items() if key in own}
    return replace(answer, hints=Hints(rules, answer.hints.recommended, latest), unkept=unkept)


def _result_of(report: Report, request: Request, scenario: Scenario) -> StudyResult:
    study, given, hints = request.study, dict(request.arguments), request.hints
    given["progress"] = lambda *state: report("progress", state)
    if study == "backtest":
        with _history(scenario, given.pop("history"), given.pop("fit_table")) as reading:
            return seasonsim.backtest(scenario, **reading | given)
    tried = None
    if study == "what_if":
        given["changes"] = {name: Scenario(**each) for name, each in given["changes"].items()}
        tried, *others = given["changes"].values()
    if (tried and not others) or (study == "compare" and not request.arguments):
        for figures in rough_figures(scenario, tried, hints):
            report("rough", figures)
    result: StudyResult = getattr(seasonsim, study)(scenario, **given)
    return result


@contextmanager
def _history(scenario: Scenario, files: Sequence[Path], record: Any) -> Iterator[dict[str, Any]]:
    """Yield the keywords that read a firm's own files of sales, or else its past sales."""
    from seasonsim.app.work.sales import check_no_other_file
    from seasonsim.files.history.remembering import method_of, options_for

    check_no_other_file(record or {})
    record = record and FitRecord(**record)
    if files or not scenario.past_sales:
        # Messages should name the files as the user knows them.
        names = [Path(each.name) for each in files]
        with chdir(files[0].parent):
            yield options_for(record, names) | {"history": names}
        return
    rows = scenario.past_sales.rows
    pairs = {label: (label.partition(" / ")[0], label.partition(" / ")[2]) for label in rows}
    columns = {"period": "first_day", "market": "market", "units": "units", "in_stock": "in_stock"}
    columns["product_column"] = "product" if len(scenario.products) > 1 else "none"
    with TemporaryDirectory() as folder, chdir(folder):
        (file := Path("past sales.csv")).write_bytes(
            past_sales_text(scenario.past_sales, pairs).encode()
        )
        length = record.options.get("season_length") if record else None
        yield method_of(record) | columns | {"history": file, "season_length": length}


@worded(as_field)
def saved_files(
    report: Report, answers: Sequence[bytes | Path], names: Sequence[str]
) -> dict[str, bytes]:
    """Return those of some files that saving a result writes. Tests may follow a comparison."""
    from seasonsim.studies.compare.later_tests import with_tests
    from seasonsim.studies.compare.result import Comparison

    result, *tests = (
        seasonsim.load_run(x) if isinstance(x, Path) else pickle.loads(x) for x in answers
    )
    with TemporaryDirectory() as folder:
        whole = with_tests(result, tests) if tests and isinstance(result, Comparison) else result
        seasonsim.save(whole, folder)
        return {
            file.name: file.read_bytes() for file in Path(folder).iterdir() if file.name in names
        }
