"""What `fit` says of its reading, and how it asks."""

import json
import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.cli.test_history_commands import COSTS, run

ROWS = [
    f"0{day}/0{month}/2024;{shop};{base + day * month};{3 * day + base};1,{day}00"
    for month in (1, 2, 3, 4)
    for day in (1, 2, 3, 4)
    for shop, base in (("Alder", 20), ("Birch", 50))
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    text = "\n".join(["Date;Shop;Retail qty;Trade qty;Price", *ROWS])
    (tmp_path / "my sales.csv").write_text(text)
    monkeypatch.chdir(tmp_path)


def proposed(result):
    (line,) = [line for line in result.stderr.splitlines() if line.startswith("seasonsim fit")]
    return line.removeprefix("seasonsim ")


def test_all_questions_come_at_once_with_a_line_that_works_and_is_recorded():
    stopped = run(f"fit 'my sales.csv' {COSTS} --out firm", 2)
    for doubt in ("could each be the units", "can be read two ways", "could be 1100 or 1.1"):
        assert doubt in stopped.stderr
    assert not Path("firm").exists()
    printed = run(proposed(stopped)).stdout
    assert printed.startswith("Read my sales.csv")
    assert "32 rows counted, and none left out" in printed
    recorded = tomllib.loads(Path("firm/scenario.toml").read_text())["fit"]
    assert {"units", "dates", "market", "period"} <= set(recorded)
    played = json.loads(run("backtest firm 'my sales.csv' --policy snp --window 0 --json").stdout)
    assert played["policies"][0]["seasons"]


def at_a_terminal(flags, typed):
    """Run `fit` with a terminal on all three streams, and return its code and what it showed."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "seasonsim", "fit", "my sales.csv", *shlex.split(flags)]
    process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    os.write(ours, typed)
    shown = b""
    try:
        while chunk := os.read(ours, 4096):
            shown += chunk
    except OSError:  # This is how Linux says that the other end has closed.
        pass
    os.close(ours)
    return process.wait(), shown.decode()


@pytest.mark.slow
def test_a_terminal_is_asked_and_enter_takes_the_likeliest_answer():
    code, shown = at_a_terminal("", b"9\n2\n" + b"\n" * 6)
    assert code == 0
    assert "Which? [1]" in shown
    assert "Give a number from 1 to 2" in shown
    assert 'That is:\r\nseasonsim fit "my sales.csv" --units "Retail qty"' in shown


@pytest.mark.slow
def test_json_is_never_asked_for_even_at_a_terminal():
    code, shown = at_a_terminal("--json", b"\n" * 6)
    assert code == 2
    assert "Which?" not in shown
