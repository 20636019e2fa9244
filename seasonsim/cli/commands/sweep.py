"""`seasonsim sweep`."""

from math import isfinite
from typing import Annotated

from typer import Option

from seasonsim.cli import options
from seasonsim.cli.console import plain_errors
from seasonsim.cli.results import run_study
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_SWEEP_CELLS

PLACE_IN_HELP = 70
EXAMPLE = "seasonsim sweep jackets --vary overhead=60000:120000:4"


@plain_errors()
def sweep(
    scenario: options.ScenarioPath,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=LOW:HIGH:STEPS",
            help="A setting and its range, such as `overhead=0:60000:7` or `price=-5%:+5%:3`. "
            "Give it once or twice.",
        ),
    ],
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
    """Vary one or two settings, and see where the best policy changes."""
    arguments = dict(locals())
    from seasonsim.studies.sweep.study import sweep as study

    arguments["vary"] = dict(map(_read_range, vary))
    if len(arguments["vary"]) < len(vary):
        raise InputError("--vary: the same setting is given twice")
    run_study(study, **arguments)


def _read_range(text: str) -> tuple[str, list[float] | list[str]]:
    key, _, span = text.rpartition("=")
    try:
        first, last, count = span.split(":")
        if first.endswith("%") and last.endswith("%"):
            # With a sign these are changes, and without one they are shares.
            sign = "+" if {first[0], last[0]} & {"+", "-"} else ""
            percents = _read_range(f"{key}={first[:-1]}:{last[:-1]}:{count}")[1]
            return key.strip(), [f"{each:{sign}.12f}%" for each in percents]
        low, high, steps = float(first), float(last), int(count)
    except ValueError:
        low = high = steps = 0
    if not (
        key and isfinite(low) and isfinite(high) and (steps > 1 or (steps == 1 and low == high))
    ):
        raise InputError(
            f"--vary {text}: write KEY=LOW:HIGH:STEPS with at least 2 steps, such as "
            "overhead=0:60000:7"
        )
    if steps > MAX_SWEEP_CELLS:
        raise InputError(f"--vary {text}: a sweep has at most {MAX_SWEEP_CELLS:,} cells")
    width = (high - low) / max(steps - 1, 1)
    # Rounding at the range's own scale makes 0.1 + 0.2 into 0.3, and a near miss of zero into 0.
    digits = 12 - int(f"{max(abs(low), abs(high)):e}".partition("e")[2])
    return key.strip(), [round(low + step * width, digits) + 0.0 for step in range(steps)]
