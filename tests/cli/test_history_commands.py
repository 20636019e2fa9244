import json
import shlex

import pytest
from typer.testing import CliRunner

import seasonsim
from seasonsim.cli.app import app
from seasonsim.files.runs import load_run
from seasonsim.reporting.backtest.terminal import rerun

COSTS = "--unit-cost 2 --salvage-value 1 --expedite-cost 5 --opening-cash 50 --overhead 120"
FIT = f"fit sales.csv --where kind=new --season-length 2 --price 4 {COSTS} --out firm"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    rows = [
        f"{week};{market};{kind};{base + week * week % 7},5"
        for week in range(1, 18)
        for market, base in (("<b>north</b>", 20), ("=south", 10))
        for kind in ("new", "used")
    ]
    (tmp_path / "sales.csv").write_text("\n".join(["Week;Shop;kind;Qty", *rows]))
    monkeypatch.chdir(tmp_path)


def run(command, code=0):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def test_fit_reports_what_it_read_and_writes_a_scenario_that_runs():
    document = json.loads(run(f"{FIT} --json").stdout)
    # Over 16 weeks, the squares modulo 7 add up to 33.
    assert [(m["name"], m["observations"], m["observed_mean"]) for m in document["markets"]] == [
        ("<b>north</b>", 8, (16 * 20.5 + 33) / 8),
        ("=south", 8, (16 * 10.5 + 33) / 8),
    ]
    assert (document["skipped"], document["to_fill_in"]) == ([], [])
    assert seasonsim.load_scenario("firm/scenario.toml").terms.season_days == 14
    assert "already has" in run(FIT, 2).stderr
    assert "=south" in run(f"{FIT} --force").stdout


def test_without_costs_the_scenario_says_what_is_missing():
    assert "--opening-cash and --price" in run("fit sales.csv --out firm").stderr
    assert "still to fill in: product.unit_cost" in run("compare firm/scenario.toml", 2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where kind", "COLUMN=VALUE"),
        ("--units Qyt", "no column 'Qyt'"),
        ("--distribution cauchy", "distribution"),
        ("--season-length 0", "--season-length must be"),
        ("--unit-cost 9 --salvage-value 1 --expedite-cost 5", "order"),
        ("--opening-cash nan", "opening_cash"),
    ],
)
def test_a_bad_flag_exits_2_and_writes_nothing(tmp_path, flags, message):
    assert message in run(f"fit sales.csv --out firm {flags}", 2).stderr
    assert not (tmp_path / "firm").exists()


@pytest.mark.slow
def test_a_backtest_reads_the_history_as_fit_did_and_its_saved_run_stands_alone(
    tmp_path, monkeypatch
):
    run(FIT)
    printed = run("backtest firm/scenario.toml sales.csv --out run")
    assert "Promised risk against what happened" in printed.stdout
    saved = load_run("run")
    assert saved["snp"].seasons[0].demand == 2 * 31 + 2 * (81 % 7 + 100 % 7)
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    assert "Did the promised risk hold?" in page
    assert "<b>north" not in page
    monkeypatch.chdir("run")
    again = json.loads(run(rerun(saved).removeprefix("seasonsim ") + " --json").stdout)
    assert [each["total_profit"] for each in again["policies"]] == [
        p.total_profit for p in saved.policies
    ]


def test_a_fit_records_its_versions_and_a_backtest_takes_its_folder():
    assert "numpy" in json.loads(run(f"{FIT} --json").stdout)["versions"]
    assert "[fit] table" in run("backtest firm sales.csv --policy snp --details").stderr


def test_a_backtest_keeps_the_reading_for_a_further_file_and_says_so_where_it_cannot(tmp_path):
    run(FIT.replace("--where kind=new", "--without kind=used"))
    rows = [f"{week};{market};new;9" for week in (18, 19) for market in ("<b>north</b>", "=south")]
    (tmp_path / "later.csv").write_text("\n".join(["Week;Shop;kind;Qty", *rows]))
    said = run("backtest firm sales.csv later.csv --policy snp --window 0 --details").stderr
    assert "left out 34 of 72 rows by 'kind'" in said
    (tmp_path / "sales.csv").rename("other.csv")
    again = "backtest firm other.csv --policy snp --window 0 --details"
    assert "left out 34 of 68 rows by 'kind'" in run(again).stderr
    text = (tmp_path / "other.csv").read_text()
    (tmp_path / "other.csv").write_text(
        text.replace("Week;Shop;kind;Qty", "Period;Store;sort;Units")
    )
    assert "read afresh" in run(f"{again} --market Store --product-column none").stderr
