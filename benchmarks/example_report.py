"""Regenerate the example in reports/, and print the report's size and drawing time.

Run it as `python benchmarks/example_report.py`.
"""

import shutil
import tempfile

from measuring import ROOT, machine, seconds, table

import seasonsim

REPORTS = ROOT / "reports"
COMMAND = "seasonsim init starter && seasonsim compare starter/scenario.toml --full --out run"


def main() -> None:
    """Run the starter's full comparison, and draw it."""
    with tempfile.TemporaryDirectory() as folder:
        result = seasonsim.compare(seasonsim.load_scenario(seasonsim.init(folder)), full=True)
    result = result.model_copy(update={"command_line": COMMAND})
    page = REPORTS / "report.html"
    # The first drawing also imports matplotlib, as every command does.
    first, again = (seconds(lambda: seasonsim.report(result, page)) for _ in range(2))
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(seasonsim.save(result, folder).with_name("brief.html"), REPORTS)
    figure = seasonsim.plot_survival(result)
    figure.savefig(REPORTS / "survival.png", dpi=130, metadata={"Software": None})

    figures = page.read_text(encoding="utf-8").count("<img")
    size = f"{page.stat().st_size / 1e6:.2f} MB"
    row = ["Starter, `--full`", figures, size, f"{first:.1f} s", f"{again:.1f} s"]
    print(table(["Report", "Charts", "Size", "Drawing, with imports", "Drawing again"], [row]))
    print(machine())


if __name__ == "__main__":
    main()
