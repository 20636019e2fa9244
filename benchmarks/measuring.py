"""What the benchmarks share: timing, peak memory and tables."""

import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import seasonsim
from seasonsim.policies.season_policy import plans_with_cash_to_spare
from seasonsim.solvers.one_season.solving import forget_solutions

ROOT = Path(__file__).parent.parent
TWENTY_MARKETS = ROOT / "scenarios" / "twenty-markets" / "scenario.toml"


def quietly() -> None:
    """Hide seasonsim's warnings in this process."""
    warnings.simplefilter("ignore", seasonsim.SeasonsimWarning)


quietly()


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the least time of some runs, each starting with nothing solved."""
    times = []
    for _ in range(repeats):
        forget_solutions()
        plans_with_cash_to_spare.cache_clear()
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def in_a_new_process(*arguments: object) -> tuple[float, float]:
    """Return the seconds and the peak megabytes of Python run with these arguments, on Linux."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def machine() -> str:
    """Describe where the figures were taken."""
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
