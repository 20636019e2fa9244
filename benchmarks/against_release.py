"""How long do the slow commands take, beside an earlier commit on the same scenarios?

The two take turns, since a shared machine's speed drifts. Compiled code is cached for both.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from measuring import ROOT, TWENTY_MARKETS, in_a_new_process, machine, table

EVERY_POLICY = ["--policy", "snp,ra,rm,survival"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="the one to compare with, whose starter is used")
    parser.add_argument("--turns", type=int, default=2, help="of which the quickest counts")
    parser.add_argument("--full", action="store_true", help="time `compare --full` instead")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        earlier, starter = Path(folder, "earlier"), Path(folder, "starter")
        archive = subprocess.check_output(["git", "archive", given.commit, "seasonsim"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        os.chdir(folder)

        def seconds(source: Path, *words: object) -> float:
            os.environ["PYTHONPATH"] = str(source)
            return in_a_new_process("-m", "seasonsim", *words)[0]

        seconds(earlier, "init", starter)
        for source in (earlier, ROOT):
            subprocess.run([sys.executable, "-m", "compileall", "-q", source / "seasonsim"])
            seconds(source, "plan", starter, "--policy", "snp")
        jobs = {
            "The starter": [starter],
            "`outfitter`, with `survival`": [ROOT / "scenarios" / "outfitter", *EVERY_POLICY],
            "`twenty-markets`": [TWENTY_MARKETS],
        }
        rows = []
        for name, words in ({"The starter": [starter, "--full"]} if given.full else jobs).items():
            turns = [
                [seconds(source, "compare", *words) for source in (earlier, ROOT)]
                for _ in range(given.turns)
            ]
            before, now = map(min, zip(*turns, strict=True))
            rows.append([name, f"{before:.1f}", f"{now:.1f}", f"{before / now:.1f}"])
        os.chdir(ROOT)
    print(machine(), table(["`compare`", given.commit, "Now", "Speed"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
