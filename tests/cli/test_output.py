import subprocess
import sys
from pathlib import Path

import pytest

import seasonsim
from seasonsim.reporting.terminal import print_result
from tests.support import ROOT, THREE_MARKETS, scenario

PLAN = ["plan", ROOT / "scenarios" / "correlated-markets", "--policy", "snp"]
OWN = ROOT / "scenarios" / "own_policy.py"
FULL = Path("/dev/full")
needs_a_full_disk = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")


def run(arguments, **streams):
    return subprocess.run([sys.executable, "-m", "seasonsim", *arguments], text=True, **streams)


@pytest.mark.slow
@needs_a_full_disk
@pytest.mark.parametrize("arguments", [PLAN, [*PLAN, "--json"], ["--help"], ["init", "new"]])
def test_a_full_disk_is_a_plain_error(arguments, tmp_path):
    with FULL.open("w") as full:
        finished = run(arguments, stdout=full, stderr=subprocess.PIPE, cwd=tmp_path)
    assert finished.returncode == 2
    assert finished.stderr.splitlines()[-1].startswith("Error: cannot write the output (No space")
    assert "Traceback" not in finished.stderr


@pytest.mark.slow
@needs_a_full_disk
def test_a_run_is_saved_though_nothing_can_be_printed(tmp_path):
    with FULL.open("w") as full:
        arguments = [*PLAN, "--policy", f"{OWN}:cautious", "--season", "2", "--out", tmp_path]
        assert run(arguments, stdout=full, stderr=full).returncode == 2
    assert seasonsim.load_run(tmp_path).warnings


@pytest.mark.parametrize("control", ["\u202e", "\u202b", "\u2067", "\u2028", "\x9b"])
def test_no_name_can_reorder_or_break_a_line(control, capsys, tmp_path):
    name, joined = f"a{control}b", "\u0645\u06cc\u200c\u0631"
    markets = [THREE_MARKETS[0] | {"name": name}, THREE_MARKETS[2] | {"name": joined}]
    result = seasonsim.plan(scenario(name=name, markets=markets), {name: "snp"})
    print_result(result, "s.toml", (), {}, details=True, used=0)
    page = seasonsim.save(result, tmp_path).read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, repr(result), result._repr_html_(), page):
        assert control not in text
        assert ascii(name)[1:-1] in text
    assert joined in page
