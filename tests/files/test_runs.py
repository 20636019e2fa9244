import csv
import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import seasonsim
from seasonsim import InputError, load_run
from seasonsim.files.runs import check_destination, write_pages, write_run
from seasonsim.files.saved_inputs import scenario_text
from tests.reporting.cases import HOSTILE, STUDIES, hostile_scenario, result
from tests.support import THREE_MARKETS, scenario

FIXTURE = Path(__file__).with_name("saved_run_v1")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def saved(name, folder):
    write_run(result(name), folder)
    write_pages(result(name), folder, {"report.html": f"the page of {name}"})
    return contents(folder)


def rows(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_run_reopens_unchanged(name, tmp_path):
    files = saved(name, tmp_path)
    assert load_run(tmp_path) == load_run(tmp_path / "run.json") == result(name)
    # The check before long work must know of every table that will be written.
    tables = {file.removesuffix(".csv") for file in files if file.endswith(".csv")}
    assert tables == set(result(name).tables()) <= set(result(name).table_names)


def test_a_run_of_format_1_still_opens(tmp_path):
    """Never regenerate this fixture: it stands for the runs that users have already saved."""
    folder = shutil.copytree(FIXTURE, tmp_path / "run")
    run = load_run(folder)
    assert (run.name, run.seed, run.replications) == ("Format 1", 7, 200)
    assert [each.name for each in run.policies] == ["snp", "survival"]
    assert run.stress["slump"].policies[0].survival.estimate < run["snp"].survival.estimate
    assert run.verdict.sentences[0] in seasonsim.report(folder).read_text(encoding="utf-8")
    assert seasonsim.load_scenario(folder / "inputs.toml").firm.overhead == 600


def test_tables_keep_every_digit_and_hold_no_formula(tmp_path):
    saved("hostile", tmp_path)
    summary, study = rows(tmp_path / "summary.csv"), result("hostile")
    assert [row["policy"] for row in summary] == [f"'{n}" if n[0] == "=" else n for n in HOSTILE]
    assert [float(row["total_profit_low"]) for row in summary] == (
        [each.total_profit.low for each in study.policies]
    )
    assert [json.loads(row["markets"]) for row in rows(tmp_path / "plans.csv")] == (
        [plan.markets for plan in study.plans]
    )


@pytest.mark.parametrize(
    "build",
    [
        hostile_scenario,
        lambda: scenario(
            demand={"correlation": {"markets": ["west", "south", "north"], "values": np.eye(3)}}
        ),
        lambda: scenario(demand={"correlation": np.eye(3) / 2 + 0.5, "pattern": [1.1, 1e-7]}),
        lambda: scenario(
            markets=[
                {"name": n, "price": 20, "distribution": "history", "values": [1, 2.5]}
                for n in "ab"
            ],
            stresses=[{"name": "s", "markets": ["a"], "noticed_after": 0, "correlation_shift": 0}],
        ),
    ],
)
def test_saved_inputs_load_as_the_same_scenario(build, tmp_path):
    inputs = seasonsim.trace(build(), seasons=1).inputs
    (tmp_path / "inputs.toml").write_text(scenario_text(inputs), encoding="utf-8")
    assert seasonsim.trace(seasonsim.load_scenario(tmp_path / "inputs.toml")).inputs == inputs


def test_a_scipy_distribution_is_described_and_never_run_as_something_else(tmp_path):
    markets = [*THREE_MARKETS, {"name": "odd", "price": 20, "distribution": stats.uniform(5, 10)}]
    policy = seasonsim.Fixed(markets=["north"], quantity=1)
    page = seasonsim.save(seasonsim.trace(scenario(markets=markets), [policy]), tmp_path)
    assert "First replace the SciPy distribution of odd" in page.read_text(encoding="utf-8")
    with pytest.raises(InputError, match=r"scipy\.stats\.uniform\(5, 10\)"):
        seasonsim.load_scenario(tmp_path / "inputs.toml")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "is damaged: it is cut short"),
        (lambda text: "", "is damaged, or was not written by seasonsim"),
        (lambda text: "[" * 100_000, "is damaged, or was not written by seasonsim"),
        (lambda text: text.replace("999.0", "998.0"), "do not match their checksum"),
        (
            lambda text: text.replace('"format_version": 1', '"format_version": 2'),
            "install a newer",
        ),
        (lambda text: text.replace('"format_version": 1', '"format_version": "1"'), "is damaged"),
    ],
)
def test_a_damaged_or_newer_run_is_explained(damage, words, tmp_path):
    text = saved("trace", tmp_path)["run.json"].decode()
    (tmp_path / "run.json").write_text(damage(text))
    with pytest.raises(InputError, match=words):
        load_run(tmp_path)


def test_a_folder_with_no_run_is_explained(tmp_path):
    with pytest.raises(InputError, match="is not a saved run"):
        load_run(tmp_path / "nowhere")


@pytest.mark.slow
def test_a_new_run_clears_only_our_own_stale_tables(tmp_path):
    mine = {"scenario.toml": b"mine", "markets.csv": b"mine", "sweep.csv": b"mine"}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    saved("full", tmp_path)
    (tmp_path / "stresses.csv").write_bytes(b"annotated")
    after = saved("trace", tmp_path)
    ours = {"run.json", "report.html", "inputs.toml", "ledger.csv", "seasons.csv", "tables.xlsx"}
    ours.add("open_season.csv")
    assert {name: after[name] for name in after.keys() - ours} == mine | {
        "stresses.csv": b"annotated"
    }


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("name", ["ledger.csv", "inputs.toml", "run.json"])
def test_a_users_file_is_never_overwritten(name, earlier_run, tmp_path):
    if earlier_run:
        saved("trace", tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    for attempt in (lambda: check_destination(tmp_path, "trace"), lambda: saved("trace", tmp_path)):
        with pytest.raises(InputError, match=name):
            attempt()
    assert contents(tmp_path) == before


def test_a_destination_is_checked_without_being_made(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    check_destination(tmp_path / "new" / "deeper", "trace")
    assert not (tmp_path / "new").exists()
    for place, words in (
        ("", "already has"),
        ("report.html", "is a file"),
        ("report.html/a", "cannot"),
    ):
        with pytest.raises(InputError, match=words):
            check_destination(tmp_path / place, "trace")


def test_a_run_cannot_have_a_file_outside_its_folder_removed(tmp_path):
    folder = tmp_path / "run"
    document = json.loads(saved("trace", folder)["run.json"])
    outside = shutil.copy(folder / "ledger.csv", tmp_path / "outside.csv")
    document["files"]["../outside.csv"] = document["files"]["ledger.csv"]
    (folder / "run.json").write_text(json.dumps(document))
    saved("reserve", folder)
    assert outside.exists()


@pytest.mark.parametrize("step", range(4))
def test_a_full_disk_changes_nothing(step, tmp_path, monkeypatch):
    before, calls = saved("trace", tmp_path), iter(range(99))

    def fsync(_):
        if next(calls) >= step:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(InputError, match=r"No space left.*nothing was changed"):
            saved("reserve", folder)
    assert contents(tmp_path) == before
    assert len(list(tmp_path.iterdir())) == len(before)


def test_a_file_held_open_changes_nothing(tmp_path, monkeypatch):
    before, replace = saved("trace", tmp_path), Path.replace

    def locked(path, target):
        if path == tmp_path / "seasons.csv":
            raise PermissionError(errno.EACCES, "The file is in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="nothing was changed"):
        saved("reserve", tmp_path)
    assert contents(tmp_path) == before


# Saves into one folder after another, each time in a child that is killed one step later.
KILLER = """
import itertools, os, pathlib, shutil, signal, sys
from seasonsim.files.runs import load_run, write_pages, write_run
root = pathlib.Path(sys.argv[1])
later = load_run(root / "later")
later.tables()
for step in itertools.count():
    folder = shutil.copytree(root / "earlier", root / f"killed-{step}")
    if not os.fork():
        calls = itertools.count()
        def hook(event, arguments):
            on_disk = event in ("open", "os.rename", "os.remove", "os.mkdir", "os.rmdir")
            if on_disk and ".py" not in str(arguments[0]) and next(calls) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        write_run(later, folder)
        write_pages(later, folder, {"report.html": "the page of reserve"})
        os._exit(0)
    if os.wait()[1] != signal.SIGKILL:
        break
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_a_kill_at_any_step_leaves_one_run_and_no_mixture(tmp_path):
    runs = {
        "trace": saved("trace", tmp_path / "earlier"),
        "reserve": saved("reserve", tmp_path / "later"),
    }
    subprocess.run([sys.executable, "-c", KILLER, tmp_path], check=True)
    seen, incomplete = set(), []
    for folder in tmp_path.glob("killed-*"):
        command, files = load_run(folder).command, contents(folder)
        assert files.items() <= runs[command].items()
        seen.add(command)
        if files != runs[command]:
            incomplete.append(folder)
    assert seen == set(runs)

    seasonsim.report(incomplete[0])
    assert contents(incomplete[0]).keys() == runs[load_run(incomplete[0]).command].keys()
    assert saved("reserve", incomplete[1]) == runs["reserve"]
    assert all(path.is_file() for path in incomplete[1].iterdir())
