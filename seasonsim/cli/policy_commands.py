"""The commands that start a scenario, compare its policies and redraw a run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seasonsim.cli import figures, options
from seasonsim.cli.console import plain_errors, print_json, run_study, show, tell, working
from seasonsim.model.errors import InputError, printable


@plain_errors()
def init(
    directory: Annotated[Path, Argument(metavar="DIR", help="The folder to write into.")],
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Write a commented starter scenario, with its markets."""
    from seasonsim.files import starter

    scenario = starter.init(directory, force=force)
    if as_json:
        markets = directory / "markets.csv"
        print_json({"command": "init", "scenario": str(scenario), "markets": str(markets)})
        return
    print(printable(f"Wrote {scenario} and its markets.csv. Put in your own figures, then run:"))
    print(printable(f'  seasonsim compare "{scenario}" --out "{directory / "run"}"'))


@plain_errors()
def plan(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    season: Annotated[
        int, Option(parser=figures.count, metavar="N", help="The season to plan, from 1.")
    ] = 1,
    cash: Annotated[
        float | None,
        Option(
            parser=figures.amount,
            metavar="AMOUNT",
            help="The firm's present cash; by default the opening cash.",
        ),
    ] = None,
    loss_streak: Annotated[
        int,
        Option(
            "--loss-streak",
            "--streak",
            parser=figures.count,
            metavar="N",
            help="The firm's present run of losses.",
        ),
    ] = 0,
    out: options.Out = None,
    as_json: options.AsJson = False,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
) -> None:
    """Show the markets and the order that each policy would choose now."""
    arguments = dict(locals())
    from seasonsim.studies.planning import plan as study

    run_study(study, **arguments)


@plain_errors()
def compare(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    survival: options.Survival = None,
    full: Annotated[
        bool, Option("--full", help="Add the stress table, breaking points and the cash reserve.")
    ] = False,
    out: options.Out = None,
    as_json: options.AsJson = False,
    replications: options.Replications = None,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
    precision: options.Precision = None,
    max_replications: options.MaxReplications = None,
    workers: options.Workers = None,
    client: options.Scheduler = None,
) -> None:
    """Find which policy lasts and what it earns, over many futures."""
    arguments = dict(locals())
    from seasonsim.studies.comparing import compare as study

    run_study(study, **arguments)


@plain_errors()
def trace(
    scenario: options.ScenarioPath,
    policy: options.PolicyNames = None,
    replication: Annotated[
        int | None,
        Option(
            parser=figures.count,
            metavar="N",
            help="The future to show, from 1; by default the first.",
        ),
    ] = None,
    failed: Annotated[
        bool, Option("--failed", help="Show a typical future in which the firm fails.")
    ] = False,
    stress: options.StressName = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    replications: options.Replications = None,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
) -> None:
    """Show one future as a dated ledger."""
    arguments = dict(locals())
    if replications is not None and replication is None and not failed:
        raise InputError(
            "--replications sets how many futures there are, not which one to show. Did you mean "
            f"--replication {replications}? Or add --failed, to search them for a failure"
        )
    from seasonsim.studies.tracing import trace as study

    run_study(study, **arguments)


@plain_errors()
def report(
    directory: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")],
    as_json: options.AsJson = False,
) -> None:
    """Redraw a saved run's report, without its input files and without simulating."""
    from seasonsim.files.runs import load_run
    from seasonsim.reporting.publishing import report as redraw

    result = load_run(directory)
    with working():
        page = redraw(directory)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    show(result, as_json)
    tell(f"Redrew the report. Open {page}")
