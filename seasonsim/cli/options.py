"""The arguments and flags that commands share, each declared once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seasonsim.cli import parsers

_RUN, _SCALE = "Simulation", "Spreading the work"

ScenarioPath = Annotated[
    Path, Argument(metavar="SCENARIO", help="A scenario file, or a folder with a scenario.toml.")
]
PolicyNames = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="NAME",
        help="Run only this policy of the scenario, or built-in kind; or add your own as "
        "`FILE.py:NAME`. Repeat, or separate with commas.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document instead of tables.")]
Details = Annotated[
    bool, Option("--details", help="Print every table, warning and assumption, not one screen.")
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Save the run, its tables and its report here."),
]
Force = Annotated[bool, Option("--force", help="Replace files that are already there.")]
Survival = Annotated[
    float | None,
    Option(
        "--survival",
        parser=parsers.share,
        metavar="SHARE",
        help="The survival target, such as 0.95 or 95%, in place of the scenario's.",
    ),
]
StressName = Annotated[
    str | None, Option("--stress", metavar="NAME", help="Apply this stress of the scenario.")
]
Replications = Annotated[
    int | None,
    Option(
        "--replications",
        parser=parsers.count,
        metavar="N",
        help="Futures to simulate, in place of the scenario's.",
        rich_help_panel=_RUN,
    ),
]
Seasons = Annotated[
    int | None,
    Option(
        "--seasons",
        parser=parsers.count,
        metavar="N",
        help="The horizon, in place of the scenario's.",
        rich_help_panel=_RUN,
    ),
]
Seed = Annotated[
    int | None,
    Option(
        "--seed",
        parser=parsers.count,
        metavar="N",
        help="The random seed, in place of the scenario's.",
        rich_help_panel=_RUN,
    ),
]
Precision = Annotated[
    float | None,
    Option(
        "--precision",
        parser=parsers.share,
        metavar="SHARE",
        help="Add replications until every survival interval is this narrow on either side, "
        "such as 0.002.",
        rich_help_panel=_RUN,
    ),
]
MaxReplications = Annotated[
    int | None,
    Option(
        "--max-replications",
        parser=parsers.count,
        metavar="N",
        help="The cap for --precision; by default 1,000,000.",
        rich_help_panel=_RUN,
    ),
]
Workers = Annotated[
    int | None,
    Option(
        "--workers",
        parser=parsers.count,
        metavar="N",
        help="Processes to use; by default all cores, where that pays. Results are the same.",
        rich_help_panel=_SCALE,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster whose scheduler is at this address.",
        rich_help_panel=_SCALE,
    ),
]
Standard = Annotated[
    bool, Option("--standard", help="Run the standard stresses beside the scenario's own.")
]
