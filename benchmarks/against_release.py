"""Time `compare --full --out` on the first release's starter, under that release and under this.

It needs a clone with its history. They take turns, and each one's least time counts.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from measuring import ROOT, machine, table

RELEASE, TURNS = "c8d40de", 2
RUN = """
import sys
from seasonsim.cli import main
sys.argv[1:] = ["compare", "starter/scenario.toml", "--full", "--json", "--out", sys.argv[1]]
main()
"""
# The release had no levers, and did not run the firm again with a wrong forecast.
SHARED_PARTS = """
from unittest.mock import patch
patch("seasonsim.studies.compare.study.rank_levers", return_value=[]).start()
patch("seasonsim.studies.stress.study._if_forecast_is_wrong", return_value=None).start()
"""


def python(source: Path, folder: Path, *arguments: str) -> str:
    """Run Python in a folder with seasonsim taken from `source`, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(
        command, cwd=folder, env=environment, text=True, stderr=subprocess.DEVNULL
    )


def timed(source: Path, folder: Path, code: str) -> tuple[float, list[float]]:
    """Return the seconds that a run takes, and each policy's survival."""
    started = time.perf_counter()
    result = json.loads(python(source, folder, "-c", code, tempfile.mkdtemp(dir=folder)))
    survival = [each["survival"]["estimate"] for each in result["policies"]]
    return time.perf_counter() - started, survival


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, "release")
        archive = subprocess.check_output(["git", "archive", RELEASE, "seasonsim"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        python(release, folder, "-c", "import seasonsim; seasonsim.init('starter')")
        jobs = {
            RELEASE: (release, RUN),
            "Now, the parts that it ran": (ROOT, SHARED_PARTS + RUN),
            "Now, in all": (ROOT, RUN),
        }
        turns = [[timed(path, folder, code) for path, code in jobs.values()] for _ in range(TURNS)]
    times, survivals = zip(*map(min, zip(*turns, strict=True)), strict=True)
    if any(each != survivals[0] for each in survivals):
        raise SystemExit(f"survival differs: {survivals}")
    rows = [(job, f"{t:.1f}", f"{times[0] / t:.2f}") for job, t in zip(jobs, times, strict=True)]
    print(machine(), table(["Version", "Seconds", "Speed"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
