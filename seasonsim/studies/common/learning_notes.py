"""What an answer takes as given about how demand moves, and about what the firm learns."""

from collections.abc import Iterator

from seasonsim.model.demand.dynamics import LEAST_STEP
from seasonsim.model.forecast import names_of
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import percent

TAKEN_AS_RIGHT = (
    "This takes the forecast as exactly right for ever, since the scenario has no drift or doubt."
)


def learning_assumptions(setup: Setup) -> Iterator[str]:
    """Yield what ties one season to the next, and what the firm makes of it."""
    dynamics = setup.dynamics
    if not dynamics.moves:
        yield TAKEN_AS_RIGHT
    if dynamics.learns:
        yield (
            "The firm revises its forecast each season from the demand in every market, which it "
            "sees whether or not it serves them."
        )
    elif dynamics.persistence:
        yield "Demand persists between seasons, but forecasts take no account of past demand."
    elif not dynamics.moves:
        yield "Seasons are independent of each other."


def learning_warnings(setup: Setup) -> Iterator[str]:
    """Yield a warning where a setting does nothing, or makes a figure less than it seems."""
    dynamics = setup.dynamics
    if dynamics.moves and not dynamics.learns:
        yield (
            "With learning = false the forecast ignores drift and doubt, so a plan's stated risk "
            "and profit will not hold. The simulated figures include both."
        )
    if setup.outlook.firm.learning is True and not dynamics.learns:
        yield "learning = true changes nothing, as there is no drift, doubt or persistence."
    yield from floor_warning(setup)


def floor_warning(setup: Setup) -> Iterator[str]:
    """Yield a warning if the floor on a level's fall raises mean demand."""
    if not setup.dynamics.drifts.any():
        return
    raised = setup.timeline().true_demand.raised_by_floor()
    if raised.max() > 0.01:
        yield (
            f"Demand is so erratic in {listing(names_of(setup.outlook.forecast, raised > 0.01))} "
            f"that drift often meets its floor, a fall of {percent(1 - LEAST_STEP)} in a season. "
            f"That adds up to about {percent(raised.max(), 0.02)} to mean demand by the last "
            'season. Use less drift there, or distribution = "gamma".'
        )
