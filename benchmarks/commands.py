"""Time whole commands, start to finish, with their peak memory."""

import json
import shutil
import tempfile
from pathlib import Path

from measuring import TWENTY_MARKETS, in_a_new_process, machine, table

import seasonsim


def write_scenario(path: Path, size: int, distribution: str = "normal", demand: str = "") -> Path:
    """Write markets from the paper's ranges, with an overhead that leaves real risk."""
    scenario = seasonsim.paper_instance(size, salvage_value=150).replace(replications=1)
    shared = seasonsim.Demand(correlation=0.02 if "correlation" in demand else 0.0)
    profit = seasonsim.plan(scenario.replace(demand=shared), ["snp"])["snp"].expected_profit
    lines = [
        "[product]\nunit_cost = 200\nsalvage_value = 150\nexpedite_cost = 500",
        f"[firm]\nopening_cash = {profit:.0f}\noverhead = {0.6 * profit:.0f}",
        "fatal_loss_streak = 4",
        f"[demand]\n{demand}",
    ]
    for market in scenario.markets:
        fields = market.model_dump(exclude_none=True) | {"distribution": distribution}
        lines += ["[[markets]]", *(f"{key} = {json.dumps(value)}" for key, value in fields.items())]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def main() -> None:
    """Print the table."""
    with tempfile.TemporaryDirectory() as name:
        folder, twenty = Path(name), TWENTY_MARKETS
        lognormal = write_scenario(folder / "a.toml", 50, "lognormal")
        thousand = write_scenario(folder / "b.toml", 1000)
        together = write_scenario(folder / "c.toml", 1000, demand="correlation = 0.02")
        growing = write_scenario(folder / "d.toml", 20, demand="growth = 0.01")
        skewed = write_scenario(folder / "e.toml", 20, "lognormal", "growth = 0.01")
        drifting = folder / "f"
        shutil.copytree(twenty.parent, drifting)
        with (drifting / "scenario.toml").open("a", encoding="utf-8") as file:
            file.write("\n[demand]\ndrift = 0.4\n")
        capped = folder / "h.toml"
        capped.write_text(f"{thousand.read_text()}\n[terms]\ndeposit = 0.3\n", encoding="utf-8")
        starter = seasonsim.init(folder / "g")
        sooner, deal = (
            starter.with_name("sooner.toml"),
            ["--set=deposit=0.6", "--set=unit_cost=-3%"],
        )
        sooner.write_text(starter.read_text().replace("lead_days = 90", "lead_days = 60"))
        surviving = ["--policy", "survival", "--seasons", 40]
        million = ["--replications", 1_000_000, "--workers", 1]
        jobs = {
            "`--help`": ["--help"],
            "`plan`, 20 markets, all proven": ["plan", twenty],
            "`plan`, 50 lognormal markets": ["plan", lognormal],
            "`plan`, 1,000 markets": ["plan", thousand],
            "`plan`, 1,000 correlated markets": ["plan", together],
            "`plan --policy survival`, 20 markets, 40 seasons": ["plan", twenty, *surviving],
            "`compare --out`, 20 markets": ["compare", twenty, "--out", folder / "run"],
            "`compare`, 20 markets with growth": ["compare", growing],
            "`compare`, 20 lognormal markets with growth": ["compare", skewed],
            "`compare`, 20 markets with drift 0.4": ["compare", drifting],
            "`compare`, 1,000 markets with a deposit": ["compare", capped],
            "`compare`, the starter": ["compare", starter],
            "`compare --full`, the starter": ["compare", starter, "--full"],
            "`what-if`, the starter and two alternatives": ["what-if", starter, sooner, *deal],
            "`reserve`, the starter": ["reserve", starter],
            "`reserve --size credit`, the starter": ["reserve", starter, "--size", "credit"],
            "`compare`, a million replications, one worker": ["compare", twenty, *million],
            "`reserve`": ["reserve", twenty],
            "`stress`": ["stress", twenty],
            "`stress --survival 0.8`": ["stress", twenty, "--survival", 0.8],
        }
        rows = []
        for label, arguments in jobs.items():
            taken, megabytes = in_a_new_process("-m", "seasonsim", *arguments)
            # A child's peak starts from its parent's, which is all that `--help` would show.
            peak = "" if arguments == ["--help"] else f"{megabytes:.0f}"
            rows.append((label, f"{taken:.2f}", peak))
    print(machine(), table(["Command", "Seconds", "Peak MB"], rows), sep="\n\n")


if __name__ == "__main__":
    main()
