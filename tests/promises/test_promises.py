"""What each release promised must still hold. `record.py` made the folders, with that release."""

import json
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.app.storage.data_folder import DataFolder
from seasonsim.app.storage.results import kept_in
from seasonsim.cli.app import app
from tests.promises.record import interface

HERE = Path(__file__).parent
# Sentences may be reworded, and the rest says how a run was made.
FREE = {"warnings", "assumptions", "text", "sentences", "rule", "reason", "description"}
FREE |= {"findings", "versions", "command_line", "notices"}
# Later seasons' plans are searched for in these, which have a cap, learning or stock.
SEARCHED = {"1.0.0/compare-terms", "1.0.0/stress", "1.0.0/trace"}
SEARCHED |= {"1.7.0/backtest", "1.7.0/compare", "1.7.0/trace"}
SEARCHING = {"snp", "ra", "rm"}


def each_recorded(pattern):
    files = sorted(HERE.glob(pattern))
    assert files
    return pytest.mark.parametrize("file", files, ids=lambda file: str(file.relative_to(HERE)))


def read(file):
    return json.loads(file.read_text(encoding="utf-8"))


def broken(promised, found, free=(), place=""):
    """Yield each place where something promised is gone or different. More keys are no break."""
    if isinstance(promised, dict) and isinstance(found, dict):
        for key, value in promised.items():
            if key not in found:
                yield f"{place}.{key} is gone"
            elif key not in free:
                yield from broken(value, found[key], free, f"{place}.{key}")
    elif isinstance(promised, list) and isinstance(found, list) and len(promised) == len(found):
        for position, pair in enumerate(zip(promised, found, strict=True)):
            yield from broken(*pair, free, f"{place}[{position}]")
    # Processors differ in the last digits, and a search for an optimum magnifies that.
    elif found != (pytest.approx(promised, 1e-6, 1e-6) if type(promised) is float else promised):
        yield f"{place} was {promised!r:.80}, and is {found!r:.80}"


@each_recorded("*/interface.json")
def test_names_signatures_and_flags_are_kept(file):
    promised, found = read(file), interface()
    for name, parameters in promised["parameters"].items():
        for key, kind in parameters.items():
            # A program that gives a parameter is not broken by its gaining a default.
            now = found["parameters"].get(name, {}).get(key, "")
            if kind.endswith(" required") and now.startswith(kind.removesuffix("required")):
                parameters[key] = now
    assert list(broken(promised, found)) == []
    newly_required = {
        f"{name}.{key}"
        for name, parameters in promised["parameters"].items()
        for key, kind in found["parameters"][name].items()
        if key not in parameters and kind.endswith("required")
    }
    # This one holds the place of a private field, whose value no program could build.
    assert newly_required <= {"Forecast.demand"}


@pytest.mark.slow
@each_recorded("*/*/run.json")
def test_a_saved_run_opens_whole_and_is_drawn(file, tmp_path):
    result = seasonsim.load_run(file.parent)
    assert list(broken(read(file)["result"], result.model_dump(mode="json"))) == []
    assert result.name in seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    inputs = seasonsim.load_scenario(file.with_name("inputs.toml")).model_dump(mode="json")
    assert list(broken(result.inputs, inputs)) == []


@each_recorded("*/app/firms/*/firm.json")
def test_a_firm_of_the_app_opens_whole_and_means_the_same(file, tmp_path):
    data = DataFolder(shutil.copytree(file.parents[2], tmp_path / "data"))
    folder = data.folder(file.parent.name)
    state = folder.read()
    assert list(broken(read(file)["state"], json.loads(json.dumps(state.plain())))) == []
    written = tomllib.loads(file.with_name("scenario.toml").read_text(encoding="utf-8"))
    assert list(broken(written, tomllib.loads(state.draft.file_text()))) == []
    versions = [folder.version(each.key) for each in folder.versions()]
    assert len(versions) == len([*file.parent.glob("versions/*")])
    results = [
        seasonsim.load_run(folder.path / "results" / x.key)
        for x in kept_in(folder.path / "results")
    ]
    assert [each.name for each in results] == [state.name for _ in file.parent.glob("results/*")]
    if results:
        assert seasonsim.load_scenario(folder.path).markets == state.draft.checked.scenario.markets


@pytest.mark.slow
@each_recorded("*/*/printed.json")
def test_a_command_gives_the_same_numbers(file, monkeypatch):
    monkeypatch.chdir(HERE / "inputs")
    recorded, version = read(file), tuple(map(int, file.parent.parent.name.split(".")))
    words = [*shlex.split(recorded["command"]), "--json"]
    # A backtest's verdict is only sentences.
    free = FREE | {"verdict"} if words[0] == "backtest" else FREE
    if words[0] in ("fit", "backtest") and version < (1, 1):
        # The fit of those releases promised too much, and now has a flag.
        words.append("--steady")
    output = CliRunner().invoke(app, words, catch_exceptions=False).stdout
    promised, found = recorded["output"], json.loads(output)
    searched = {"stress": ("breaking_points", "size"), "reserve": ("policies", "opening_cash")}
    if words[0] in searched:
        part, field = searched[words[0]]
        for old, new in zip(promised[part], found[part], strict=True):
            assert_within_a_step(old.pop(field), new[field])
            curve = {each["opening_cash"]: each for each in new.get("curve", [])}
            shared = [each for each in old.pop("curve", []) if each["opening_cash"] in curve]
            assert len(shared) >= min(len(curve), 16)
            assert list(broken(shared, [curve[each["opening_cash"]] for each in shared])) == []
    if version < (1, 8):
        take_out_corrections(promised, found)
    if f"{file.parent.parent.name}/{file.parent.name}" in SEARCHED:
        take_out_searched(promised, found)
    assert list(broken(promised, found, free)) == []


def take_out_corrections(promised, found):
    """Leave out what docs/upgrading.md lists as corrected in 1.8, and check its size."""
    pairs = zip(promised, found, strict=False) if isinstance(promised, list) else ()
    if isinstance(promised, dict):
        if "lines" in promised:
            for old, new in zip(promised["lines"], found["lines"], strict=True):
                assert abs(old.pop("units") - new["units"]) < 1
            for each in (promised, *promised["lines"]):
                del each["cost"], each["deposit"]
        pairs = [(value, found.get(key)) for key, value in promised.items()]
    for pair in pairs:
        take_out_corrections(*pair)


def take_out_searched(promised, found):
    """Leave out what a searched plan gave, once it is seen to be there still and no worse."""
    is_record = isinstance(promised, dict)
    if is_record and SEARCHING & {promised.get(key) for key in ("name", "a", "b")}:
        assert promised.keys() <= found.keys()
        for key in ("survival", "total_profit"):
            if isinstance(old := promised.get(key), dict) and "name" in promised:
                assert found[key]["estimate"] >= old["estimate"] - (old["high"] - old["low"]) / 4
        # A season's demand is the future's own, whatever is ordered for the same markets.
        for old, new in zip(promised.get("seasons", []), found.get("seasons", []), strict=False):
            if "markets" in old and old["markets"] == new["markets"]:
                assert new["demand"] == pytest.approx(old["demand"])
        promised.clear()
    elif is_record:
        for key, value in promised.items():
            take_out_searched(value, found.get(key))
    elif isinstance(promised, list):
        for pair in zip(promised, found, strict=False):
            take_out_searched(*pair)


def assert_within_a_step(promised, found):
    """A search stops within 8% of the width of its interval, wherever it has looked on the way."""
    if promised is None or promised["high"] is None:
        assert found == promised
    else:
        assert found == pytest.approx(promised, abs=0.08 * (promised["high"] - promised["low"]))
