"""When the search is compiled, and where its code is kept. A small kernel stands in for it."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

KERNEL = """
from seasonsim.solvers.one_season.search.compiled import entry_point

@entry_point
def doubled(number):
    return 2 * number

print(doubled(21))
"""
PLAIN = """
import sys, seasonsim
case = seasonsim.paper_instance({markets}, seed=1)
seasonsim.compare(case.replace(replications=50, seasons=3), ["snp", "ra", "rm", "survival"])
print("numba" in sys.modules)
"""


def run(*arguments, **variables):
    known = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=known | variables, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize("is_folder_writable", [True, False])
def test_only_the_first_run_compiles_and_it_says_so(tmp_path, is_folder_writable):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    if not is_folder_writable:
        # Permissions do not stop an administrator, but a file in the folder's place does.
        (tmp_path / "__pycache__").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    first, second = run(script, **home), run(script, **home)
    assert (first.stdout, second.stdout) == ("42\n", "42\n")
    assert (first.stderr.count("Compiling"), second.stderr) == (1, "")


@pytest.mark.skipif(os.name != "posix", reason="the user's cache is found by other variables")
def test_with_nowhere_to_keep_its_code_it_still_runs_and_names_the_cure(tmp_path):
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    (blocked := tmp_path / "__pycache__").touch()
    done = run(script, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert done.stdout == "42\n"
    assert "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("markets", [8, 25])
def test_the_papers_plain_firm_never_imports_numba(markets):
    assert run("-c", PLAIN.format(markets=markets)).stdout == "False\n"


def test_nor_does_help():
    assert "numba" not in run("-X", "importtime", "-m", "seasonsim", "--help").stderr
