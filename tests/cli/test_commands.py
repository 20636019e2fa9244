import json
import os
import re
import subprocess
import sys

import pytest
from rich.progress import Progress
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.cli.progress import working

SCENARIO = """
seasons = 6
replications = 400
markets = "markets.csv"
[product]
unit_cost = 10
salvage_value = 4
expedite_cost = 22
[firm]
opening_cash = 300
overhead = 550
fatal_loss_streak = 3
[[stresses]]
name = "slump"
demand = 0.8
"""
MARKETS = "name,price,fixed_cost,mean,sd\nnorth,16,60,100,25\nwest,25,150,40,15\n"
OWN = """
from dataclasses import dataclass
import seasonsim

def chatty(situation):
    print("thinking")
    return seasonsim.Plan(["north", "west"], 150)

def broken(situation):
    return seasonsim.Plan(["north", "west"], 150 / (2 - situation.season))

@dataclass
class Block:
    quantity: float = 150
    def decide(self, situations):
        return seasonsim.Plan(["north", "west"], self.quantity)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in {"s.toml": SCENARIO, "markets.csv": MARKETS, "own.py": OWN}.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def document(line):
    result = run(f"{line} --json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def is_estimate(value):
    return (
        set(value) == {"estimate", "low", "high"}
        and value["low"] <= value["estimate"] <= value["high"]
    )


def test_plan_json():
    policies = document("plan s.toml")["policies"]
    assert [each["name"] for each in policies] == ["snp", "ra", "rm"]
    promised = {
        "markets",
        "quantity",
        "expected_profit",
        "critical_profit",
        "risk",
        "feasible",
        "proven_optimal",
    }
    assert promised <= set(policies[0])
    assert policies[0]["markets"] == ["north", "west"]


def test_compare_json_equals_the_python_result():
    printed = document("compare s.toml --replications 500 --seasons 4 --seed 3 --workers 1")
    result = seasonsim.compare(
        seasonsim.load_scenario("s.toml"), replications=500, seasons=4, seed=3
    )
    assert printed | {"command_line": None} == result.to_dict()
    for key in ("survival", "failed_by_cash", "failed_by_streak", "total_profit"):
        assert is_estimate(printed["policies"][0][key])
    first = printed["differences"][0]
    assert (first["a"], first["b"]) == ("snp", "ra")
    for key in ("survival", "total_profit"):
        a, b, _ = (each[key]["estimate"] for each in printed["policies"])
        assert is_estimate(first[key])
        assert first[key]["estimate"] == pytest.approx(a - b)


@pytest.mark.slow
def test_stress_reserve_sweep_and_trace_json():
    (case,) = document("stress s.toml --no-breaking-points")["stresses"]
    assert case["name"] == "slump"
    assert is_estimate(case["policies"][0]["survival"])
    assert is_estimate(document("reserve s.toml --survival 0.8")["policies"][0]["opening_cash"])
    assert document("reserve s.toml --survival 0.999")["policies"][0]["opening_cash"] is None
    swept = document("sweep s.toml --vary loss_threshold=-0.3:0.3:7 --policy rm")
    assert swept["varied"] == {"loss_threshold": [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]}
    assert not document("trace s.toml --failed --stress slump")["policies"][0]["survived"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "plan",
        "compare",
        "trace --replication 3",
        "stress",
        "reserve",
        "sweep --vary overhead=400:600:3",
    ],
)
def test_each_command_prints_a_table_and_writes_its_report(line, folder):
    command, _, flags = line.partition(" ")
    result = run(f"{command} s.toml {flags} --out run")
    assert result.exit_code == 0, result.output
    assert "snp" in result.stdout
    assert list((folder / "run").glob("*.csv"))
    (folder / "run" / "report.html").unlink()
    (folder / "markets.csv").unlink()
    assert document("report run")["command"] == command
    assert "<html" in (folder / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.usefixtures("quick_tuner")
def test_init_writes_a_starter_and_keeps_a_users_files(folder):
    assert run("init new").exit_code == 0
    assert [each["kind"] for each in document("plan new/scenario.toml")["policies"]] == [
        "snp",
        "ra",
        "rm",
        "survival",
        "usual",
    ]
    (folder / "new" / "markets.csv").write_text("mine")
    assert run("init new").exit_code == 2
    assert (folder / "new" / "markets.csv").read_text() == "mine"
    assert document("init new --force")["scenario"].endswith("scenario.toml")


def test_a_policy_file_joins_the_scenarios_policies_and_cannot_spoil_the_json():
    policies = document("compare s.toml --policy own.py:chatty --policy own.py:Block")["policies"]
    assert [each["name"] for each in policies] == ["snp", "ra", "rm", "chatty", "Block"]
    assert policies[3]["survival"] == policies[4]["survival"]
    chosen = document("plan s.toml --policy survival --policy own.py:chatty")["policies"]
    assert [each["name"] for each in chosen] == ["survival", "chatty"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare absent.toml", "absent.toml"),
        ("compare s.toml --replications 0", "replications"),
        ("compare s.toml --replications 10000001", "10000000"),
        ("compare s.toml --seasons 1001", "seasons"),
        ("compare s.toml --workers 0", "workers"),
        ("compare s.toml --precision 0", "precision"),
        ("compare s.toml --out markets.csv", "markets.csv"),
        ("compare s.toml --policy rmm", "Did you mean 'rm'"),
        ("compare s.toml --policy own.py", "own.py:cautious"),
        ("compare s.toml --policy own.py:chaty", "Did you mean 'chatty'"),
        ("compare s.toml --policy absent.py:chatty", "no file"),
        ("compare s.toml --policy own.py:broken", "'broken' in season 2 raised ZeroDivisionError"),
        ("reserve s.toml --survival 95", "Did you mean 0.95"),
        ("reserve s.toml --survival 950%", "survival_target"),
        ("reserve s.toml --survival high", "0.95"),
        ("plan s.toml --cash 40,00", "40,000"),
        ("plan s.toml --cash 0,500", "40,000"),
        ("fit markets.csv --unit-cost 1,250", "12.50"),
        ("trace s.toml --replications 7", "--replication 7"),
        ("reserve s.toml --stress slum", "Did you mean 'slump'"),
        ("trace s.toml --replication 401", "from 1 to"),
        ("plan s.toml --season 7", "horizon"),
        ("plan s.toml --cash -1", "already failed"),
        ("plan s.toml --cash nan", "cash"),
        ("plan s.toml --streak 3", "already failed"),
        ("sweep s.toml --vary overhead=1:2", "KEY=LOW:HIGH:STEPS"),
        ("sweep s.toml --vary overhead=1:2:99999999999", "at most"),
        ("report .", "run"),
    ],
)
def test_bad_input_exits_2_with_its_cause(line, words):
    result = run(f"{line} --json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_warnings_go_to_standard_error_once_and_cannot_drive_a_terminal(folder):
    (folder / "s.toml").write_text(
        SCENARIO + '[[policies]]\nkind="ra"\nalpha=0\nname="[red]\\u001b[2J"'
    )
    result = run("compare s.toml")
    assert result.stderr.count("cannot hold its risk") == 1
    assert "[red]\\x1b[2J" in result.stderr
    assert "\x1b[2J" not in result.output


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_on_a_terminal(folder):
    import pty

    (folder / "slow.py").write_text(
        "import time, seasonsim\ndef slow(situation):\n    time.sleep(0.2)\n"
        "    return seasonsim.Plan([], 0)"
    )
    reader, writer = pty.openpty()
    line = ["compare", "s.toml", "--policy", "slow.py:slow", "--replications", "4", "--json"]
    command = [sys.executable, "-m", "seasonsim", *line]
    finished = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=writer,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    assert json.loads(finished.stdout)["replications"] == 4
    assert b"Simulating" in os.read(reader, 100_000)
    os.close(reader)
    os.close(writer)


@pytest.mark.slow
def test_a_closed_pipe_does_not_lose_the_saved_run(folder):
    command = [sys.executable, "-m", "seasonsim", "compare", "s.toml", "--out", "run"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert seasonsim.load_run("run").replications == 400


def test_numbers_are_read_as_people_write_them():
    assert document("compare s.toml --survival 99.9%")["survival_target"] == 0.999
    assert document("plan s.toml --cash 40,000.5")["cash"] == 40000.5
    assert document("trace s.toml --replications 4,000 --replication 3,753")["replication"] == 3753


def test_policies_may_be_listed_with_commas_unless_a_name_has_one(folder):
    def names(flag):
        return [each["name"] for each in document(f"plan s.toml --policy {flag}")["policies"]]

    assert names("snp,rm") == ["snp", "rm"]
    assert names("rm,own.py:chatty") == ["rm", "chatty"]
    (folder / "s.toml").write_text(SCENARIO + '[[policies]]\nkind="ra"\nname="snp,rm"')
    assert names("snp,rm") == ["snp,rm"]


def test_a_folder_stands_for_its_scenario():
    assert document("init new")["command"] == "init"
    by_file = document("plan new/scenario.toml --policy rm")
    assert document("plan new --policy rm") == by_file


@pytest.mark.parametrize(
    "command", ["", "plan", "compare", "trace", "stress", "reserve", "sweep", "fit", "backtest"]
)
def test_help_cuts_nothing_at_80_columns(command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)
    text = run(f"{command} --help").stdout
    assert "--help" in text
    assert "\N{HORIZONTAL ELLIPSIS}" not in text
    assert "<bool>" not in text


@pytest.mark.parametrize("line", ["reserve", "trace", "sweep --vary overhead=400:600:2"])
def test_a_stress_is_named_wherever_a_reader_starts(line, folder):
    printed = run(f"{line} s.toml --policy snp --stress slump --out run").stdout
    assert "slump" in printed.splitlines()[1]
    page = (folder / "run" / "report.html").read_text(encoding="utf-8")
    for part in ("kind", "scope", "answer"):
        assert "slump" in re.search(f'<p class="{part}">(.*?)</p>', page)[1]


def test_a_trace_states_the_credit_limit_and_any_cut(folder):
    assert "has no credit" in run("trace s.toml").stdout
    with_credit = SCENARIO.replace("[firm]", "[firm]\ncredit_limit = 200")
    (folder / "s.toml").write_text(with_credit + "credit_limit = 0.25")
    text = " ".join(run("trace s.toml --stress slump").stdout.split())
    assert "cash below -200. While the stress lasts, the limit is 50." in text


def test_a_lone_policy_is_not_ranked_and_its_name_is_spelt_out():
    text = run("compare s.toml --policy rm --survival 0.9999").stdout
    assert "misses the target" in text
    assert "closest" not in text
    assert "rm is risk-minimising" in text


def test_a_sweep_keeps_its_policies_side_by_side_at_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    flags = "--vary overhead=500:600:2 --policy snp,ra,rm,survival --seasons 3 --replications 5000"
    rows = [line.split() for line in run(f"sweep s.toml {flags} --details").stdout.splitlines()]
    assert ["overhead", "Recommended", "snp", "ra", "rm", "survival"] in rows


def test_the_bar_pulses_unless_part_of_a_known_total_is_left(monkeypatch):
    totals = []
    monkeypatch.setattr(Progress, "update", lambda bar, *_, **__: totals.append(bar.tasks[0].total))
    with working() as work:
        for done, total in [(0, 0), (3, 10), (10, 10), (0, 4)]:
            work.progress("Simulating", done, total)
    assert totals == [None, 10, None, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["compare s.toml", "trace s.toml", "stress s.toml --no-breaking-points"]
)
def test_a_study_takes_one_screen_and_its_next_command_runs(command):
    printed = run(f"{command} --policy snp --out first")
    assert len((printed.stdout + printed.stderr).splitlines()) <= 40
    following = printed.stdout.splitlines()[-1].removeprefix("  seasonsim ")
    assert run(f"{following} --replications 50").exit_code == 0
    assert len(run(f"{command} --policy snp --details").stdout) > len(printed.stdout)


@pytest.mark.parametrize(
    "command", [each.callback.__name__.replace("_", "-") for each in app.registered_commands]
)
def test_each_help_has_an_example(command):
    assert f"Example: seasonsim {command} " in " ".join(run(f"{command} --help").stdout.split())


def test_the_next_command_runs_and_asks_of_the_same_futures():
    given = "--seasons 3 --seed 5 --replications 200 --survival 0.5"
    line = run(f"reserve s.toml --policy snp {given}").stdout.splitlines()[-1]
    result = document(line.removeprefix("  seasonsim ") + " --no-breaking-points")
    asked = [result[key] for key in ("seasons", "seed", "replications", "survival_target")]
    assert (result["command"], asked) == ("stress", [3, 5, 200, 0.5])
