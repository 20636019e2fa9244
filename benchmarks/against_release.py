"""Time `compare --full --out` on the first release's starter, under that release and under this.

It needs a clone with its history. The two take turns, and each one's least time counts.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from measuring import ROOT, machine, table

RELEASE, TURNS = "c8d40de", 2
# The stages of a study that the release did not have.
NEW_STAGES = ("Moving each lever", "Simulating a wrong forecast", "Seeking a remedy")
RUN = """
import json, sys, time, warnings
import seasonsim
warnings.simplefilter("ignore")
marks = []
result = seasonsim.compare(
    seasonsim.load_scenario("starter/scenario.toml"),
    full=True,
    progress=lambda stage, *_: marks.append((stage, time.perf_counter())),
)
marks.append(("", time.perf_counter()))
seasonsim.save(result, sys.argv[1])
print(json.dumps([marks, [each.survival.estimate for each in result.policies]]))
"""


def python(source: Path, folder: Path, *arguments: str) -> str:
    """Run Python in a folder with seasonsim taken from `source`, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def timed(source: Path, folder: Path, out: str) -> tuple[float, float, list[float]]:
    """Return the seconds in all and outside the new stages, and each policy's survival."""
    started = time.perf_counter()
    marks, survival = json.loads(python(source, folder, "-c", RUN, out))
    whole = time.perf_counter() - started
    spans = pairwise(marks)
    new = sum(end - start for (stage, start), (_, end) in spans if stage in NEW_STAGES)
    return whole, whole - new, survival


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), Path(name, "release")
        archive = subprocess.check_output(["git", "archive", RELEASE, "seasonsim"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        python(release, folder, "-c", "import seasonsim; seasonsim.init('starter')")
        turns = [(timed(release, folder, "a"), timed(ROOT, folder, "b")) for _ in range(TURNS)]
    (before, _, then), (whole, shared, now) = map(min, zip(*turns, strict=True))
    if then != now:
        raise SystemExit(f"survival differs: {then} under the release, and {now} now")
    times = {RELEASE: before, "Now, the stages that it had": shared, "Now, in all": whole}
    rows = [(label, f"{taken:.1f}", f"{before / taken:.2f}") for label, taken in times.items()]
    print(machine(), table(["Version", "Seconds", "Speed"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
