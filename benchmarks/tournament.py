"""Write reports/testbed.md and testbed.csv: the built-in policies over the test bed."""

import time
import warnings

from measuring import ROOT, machine, table

import seasonsim

POLICIES = ["snp", "ra", "rm", "cvar", "survival", "usual"]
SHOWN = {
    "survival": "Survival, %",
    "margin_change": "Funded profit less SNP's, % of margin",
    "profit_gap": "Gap to the best funded profit, %",
    "survival_gap": "Gap to the best survival, points",
}


def main() -> None:
    """Run the tournament, and write a table for each figure."""
    started = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", seasonsim.SeasonsimWarning)
        results = seasonsim.tournament(POLICIES)
    results.to_csv(ROOT / "reports" / "testbed.csv", float_format="%.6g")
    parts = [
        "# The built-in policies on the test bed\n",
        "Version 1, with 4,096 futures of each instance and every policy's defaults. Margins are\n"
        "the wider side of a 95% interval. [For researchers](../docs/research.md) explains the\n"
        "figures, and [testbed.csv](testbed.csv) has them all. `python benchmarks/tournament.py`\n"
        f"makes both, in {(time.perf_counter() - started) / 60:.0f} minutes on {machine()}.\n",
    ]
    parts += [f"{each.message}\n" for each in caught if each.category is seasonsim.SeasonsimWarning]
    for key, title in SHOWN.items():
        value, low, high = (100 * results[key + end].dropna() for end in ("", "_low", "_high"))
        margin = (high - value).combine(value - low, max)
        cells = value.combine(margin, lambda x, by: f"{round(x, 1) + 0:.1f} ± {by:.1f}")
        names = [name for name in POLICIES if name in cells.index.unique("policy")]
        rows = [[name, *cells[name][names]] for name in cells.index.unique("instance")]
        parts += [f"## {title}\n", table(["Instance", *names], rows)]
    (ROOT / "reports" / "testbed.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
