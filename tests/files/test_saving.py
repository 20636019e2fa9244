"""Nothing is lost in saving: not to another save, a fault in drawing, or a user's edits."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import seasonsim
from seasonsim import SeasonsimWarning
from seasonsim.files.runs import write_pages, write_run
from seasonsim.files.writing import write_files
from tests.reporting.cases import result
from tests.support import ROOT

EXAMPLE = ROOT / "scenarios" / "correlated-markets"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def save_quickly(name, folder):
    write_run(result(name), folder)
    write_pages(result(name), folder, {"report.html": name})


@pytest.fixture
def slow_renames(monkeypatch):
    """Give another writer every chance to step in between two renames."""
    replace = Path.replace

    def slowly(path, target):
        time.sleep(0.003)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", slowly)


def at_once(write, names):
    barrier = threading.Barrier(len(names))

    def start(name):
        barrier.wait()
        write(name)

    with ThreadPoolExecutor(len(names)) as pool:
        list(pool.map(start, names))


@pytest.mark.slow
@pytest.mark.usefixtures("slow_renames")
def test_of_saves_at_once_one_wins_whole(tmp_path):
    names = ["trace", "all survive", "none survive"]
    for name in names:
        save_quickly(name, tmp_path / name)
    for attempt in range(6):
        folder = tmp_path / f"shared-{attempt // 2}"
        at_once(lambda name, folder=folder: save_quickly(name, folder), names)
        assert contents(folder) in [contents(tmp_path / name) for name in names]


@pytest.mark.usefixtures("slow_renames")
def test_of_scenarios_written_at_once_one_wins_whole(tmp_path):
    for _ in range(6):
        at_once(
            lambda text: write_files(tmp_path, dict.fromkeys("abc", text), overwrite=True), "xy"
        )
        assert contents(tmp_path) in [dict.fromkeys("abc", text) for text in (b"x", b"y")]


def test_a_page_is_never_put_beside_another_run(tmp_path):
    save_quickly("reserve", tmp_path)
    before = contents(tmp_path)
    with pytest.warns(SeasonsimWarning, match="has replaced this one"):
        write_pages(result("trace"), tmp_path, {"report.html": "late"})
    assert contents(tmp_path) == before


def test_a_fault_in_drawing_does_not_lose_the_run(tmp_path, monkeypatch):
    seasonsim.save(result("reserve"), tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: 1 / 0)
        with pytest.raises(seasonsim.InputError, match=r"tables are saved.*ZeroDivisionError"):
            seasonsim.save(result("trace"), tmp_path)
    assert seasonsim.load_run(tmp_path) == result("trace")
    assert set(contents(tmp_path)) == {
        "run.json",
        "inputs.toml",
        "ledger.csv",
        "seasons.csv",
        "open_season.csv",
    }
    assert "One future" in seasonsim.report(tmp_path).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "program",
    [
        ["-m", "seasonsim", "trace", EXAMPLE, "--policy", "snp", "--seasons", "2", "--out", "."],
        [
            "-c",
            f"import seasonsim as s; r = s.trace(s.load_scenario({str(EXAMPLE)!r}), 'snp');"
            "s.plot_cash(r); s.save(r, '.')",
        ],
    ],
)
def test_a_backend_that_is_not_installed_does_not_stop_a_report(program, tmp_path):
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([sys.executable, *program], cwd=tmp_path, env=environment, check=True)
    assert "data:image/svg" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "redraw",
    [
        lambda folder: seasonsim.save(result("trace"), folder),
        seasonsim.report,
        lambda folder: seasonsim.report(folder, folder / "report.html"),
    ],
)
def test_an_edited_report_is_kept(redraw, tmp_path):
    page = seasonsim.save(result("trace"), tmp_path)
    drawn, names = page.read_bytes(), set(contents(tmp_path))
    redraw(tmp_path)
    assert set(contents(tmp_path)) == names
    edits = {"report-kept.html": drawn + b"a", "report-kept-2.html": drawn.replace(b"h1", b"h2")}
    for name, edited in edits.items():
        page.write_bytes(edited)
        with pytest.warns(SeasonsimWarning, match=f"was edited, so it is kept as {name}"):
            redraw(tmp_path)
    assert contents(tmp_path).items() >= (edits | {"report.html": drawn}).items()


def test_a_report_with_no_digest_is_kept_too(tmp_path):
    seasonsim.save(result("trace"), tmp_path).write_text("mine")
    with pytest.warns(SeasonsimWarning, match="may have been edited"):
        seasonsim.report(tmp_path)
    assert (tmp_path / "report-kept.html").read_text() == "mine"


@pytest.mark.filterwarnings("error::seasonsim.SeasonsimWarning")
@pytest.mark.parametrize("name", ["seasonsim", "build", "numpy"])
def test_a_rerun_under_other_versions_says_so(name, tmp_path):
    save_quickly("trace", tmp_path)
    seasonsim.load_scenario(tmp_path / "inputs.toml")
    versions = result("trace").versions | {name: "0.1"}
    write_run(result("trace").model_copy(update={"versions": versions}), tmp_path)
    with pytest.warns(SeasonsimWarning, match=rf"version differs.* {name} 0\.1 \(here"):
        seasonsim.load_scenario(tmp_path / "inputs.toml")


@pytest.mark.slow
def test_the_oldest_saved_run_says_that_its_version_differs(tmp_path):
    """Its survival policy spent the tolerance by an earlier rule, under the same version number."""
    folder = shutil.copytree(Path(__file__).with_name("saved_run_v1"), tmp_path / "run")
    assert "The figures may then differ" in seasonsim.report(folder).read_text(encoding="utf-8")
    line = [sys.executable, "-m", "seasonsim", "compare", "inputs.toml", "--json"]
    again = json.loads(subprocess.run(line, cwd=folder, capture_output=True, check=True).stdout)
    assert again["warnings"][0].startswith("The version differs")
    saved = seasonsim.load_run(folder)["snp"].total_profit.estimate
    assert again["policies"][0]["total_profit"]["estimate"] == pytest.approx(saved)
