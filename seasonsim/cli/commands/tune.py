"""`seasonsim tune`."""

from functools import wraps
from typing import Annotated, Any

from typer import Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study
from seasonsim.model.errors import InputError

PLACE_IN_HELP = 75
EXAMPLE = "seasonsim tune jackets --policy mine.py:cautious --bound cover=0.8:1.4"


@plain_errors()
def tune(
    scenario: options.ScenarioPath,
    policy: Annotated[
        list[str],
        Option(
            metavar="FILE.py:NAME",
            help="The policy to tune: your own, or the name of the scenario's or a built-in kind.",
        ),
    ],
    bound: Annotated[
        list[str],
        Option(
            metavar="NAME=LOW:HIGH",
            help="A parameter and its range, such as `cover=0.8:1.4`. Repeat it for each.",
        ),
    ],
    against: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Score it beside these policies, in place of the scenario's."),
    ] = None,
    budget: Annotated[
        int | None,
        Option(
            parser=parsers.count,
            metavar="N",
            help="The most runs of the search; by default 40, and 30 for each parameter.",
        ),
    ] = None,
    search_futures: Annotated[
        int | None,
        Option(
            parser=parsers.count,
            metavar="N",
            help="The futures of each run; by default the replications, up to 4,096.",
        ),
    ] = None,
    survival: options.Survival = None,
    out: options.Out = None,
    as_json: options.AsJson = False,
    details: options.Details = False,
    replications: options.Replications = None,
    seasons: options.Seasons = None,
    seed: options.Seed = None,
    precision: options.Precision = None,
    max_replications: options.MaxReplications = None,
    workers: options.Workers = None,
    client: options.Scheduler = None,
) -> None:
    """Find the parameters with which a policy earns most at the survival target."""
    arguments = dict(locals())
    from seasonsim.cli.policy_files import chosen_policies
    from seasonsim.studies.tune.study import tune as tune_policy

    bounds = dict(map(_read_bound, arguments.pop("bound")))
    if len(bounds) < len(bound):
        raise InputError("--bound: the same parameter is given twice")

    @wraps(tune_policy)
    def study(loaded: Any, chosen: Any, **given: Any) -> Any:
        given["against"] = chosen_policies(loaded, against)
        return tune_policy(loaded, chosen, bounds, **given)

    run_study(study, **arguments, alone=True)


def _read_bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, span = text.partition("=")
    try:
        low, high = map(float, span.split(":"))
    except ValueError:
        raise InputError(f"--bound {text}: write NAME=LOW:HIGH, such as cover=0.8:1.4") from None
    return name.strip(), (low, high)
