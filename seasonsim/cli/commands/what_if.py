"""`seasonsim what-if`."""

from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from seasonsim.cli import options, parsers
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study
from seasonsim.model.errors import InputError

PLACE_IN_HELP = 65
EXAMPLE = "seasonsim what-if firm --set deposit=0.6 --set unit_cost=-3% --break-even unit_cost"


@plain_errors()
def what_if(
    scenario: options.ScenarioPath,
    others: Annotated[
        list[Path] | None,
        Argument(metavar="[OTHER]...", help="More scenarios, each of which is an alternative."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="A change to the firm, such as `deposit=0.6` or `price=-3%`. Repeat it: together "
            "they make one alternative.",
        ),
    ] = None,
    break_even: Annotated[
        str | None,
        Option(
            metavar="KEY", help="Find the value of this at which the alternative earns as much."
        ),
    ] = None,
    policy: options.PolicyNames = None,
    survival: options.Survival = None,
    stress: options.StressName = None,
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
    """Set a deal, or any other change, beside the firm as it is."""
    arguments = {key: x for key, x in locals().items() if key not in ("others", "settings")}
    from seasonsim.files.scenario_file import load_scenario
    from seasonsim.studies.what_if.study import what_if as run

    values = dict(map(_read_setting, settings or ()))
    if len(values) < len(settings or ()):
        raise InputError("--set: the same setting is given twice")
    if not (values or others):
        raise InputError("give an alternative: another scenario, or --set KEY=VALUE")

    @wraps(run)
    def study(loaded: Any, policies: Any, **given: Any) -> Any:
        firms = {path: load_scenario(path) for path in others or ()}
        names = [loaded.name, *(each.name for each in firms.values())]
        changes: dict[str, Any] = {
            each.name
            if names.count(each.name) == 1 and "name" in each.model_fields_set
            else str(path): each
            for path, each in firms.items()
        }
        changes |= {", ".join(settings): values} if settings else {}
        return run(loaded, policies, changes=changes, **given)

    run_study(study, **arguments)


def _read_setting(text: str) -> tuple[str, Any]:
    key, _, value = (part.strip() for part in text.rpartition("="))
    if not (key and value):
        raise InputError(f"--set {text}: write KEY=VALUE, such as deposit=0.6 or unit_cost=-3%")
    if "," in value and key.endswith(("price", "unit_cost", "expedite_cost", "salvage_value")):
        raise InputError(f"--set {text}: write the price of a unit like 12.50, with no comma")
    if value.startswith("+") and not value.endswith("%"):
        raise InputError(f"--set {text}: give the new value with no plus, or a change such as +10%")
    with suppress(BadParameter):
        return key, parsers.amount(value)
    return key, {"true": True, "false": False}.get(value.lower(), value)
