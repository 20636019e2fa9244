"""What an answer takes as given about how demand moves, and about what the firm learns."""

from collections.abc import Iterator

import numpy as np

from seasonsim.model.demand.dynamics import LEAST_STEP
from seasonsim.model.forecast import names_of
from seasonsim.model.notices import TAKEN_AS_RIGHT, Notice, background, decisive, minor
from seasonsim.model.options import Option
from seasonsim.model.outlook import conditions_of, mean_scales
from seasonsim.model.setup import Setup
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import percent


def learning_assumptions(setup: Setup) -> Iterator[Notice]:
    """Yield what ties one season to the next, and what the firm makes of it."""
    dynamics = setup.dynamics
    if not dynamics.moves:
        yield TAKEN_AS_RIGHT
    if dynamics.learns:
        yield background(
            "firm_learns",
            "The firm revises its forecast each season from the demand in every market, which "
            "it sees whether or not it serves them.",
        )
    elif dynamics.persistence:
        yield background(
            "persistence_ignored",
            "Demand persists between seasons, but forecasts take no account of past demand.",
        )
    elif not dynamics.moves:
        yield background("seasons_independent", "Seasons are independent of each other.")


def learning_warnings(setup: Setup) -> Iterator[Notice]:
    """Yield a warning where a setting does nothing, or makes a figure less than it seems."""
    dynamics = setup.dynamics
    if dynamics.moves and not dynamics.learns:
        yield decisive(
            "learning_off",
            "With learning = false the forecast ignores drift and doubt, so a plan's stated "
            "risk and profit will not hold. The simulated figures include both.",
            remedy=Option("firm.learning", True, "scenario"),
        )
    if setup.outlook.firm.learning is True and not dynamics.learns:
        yield minor(
            "learning_unused",
            "learning = true changes nothing, as there is no drift, doubt or persistence.",
        )
    yield from floor_warning(setup)


def floor_warning(setup: Setup) -> Iterator[Notice]:
    """Yield a warning if the floor on a level's fall raises mean demand."""
    if not setup.dynamics.drifts.any():
        return
    open_seasons = np.count_nonzero(mean_scales(setup.outlook)[:-1], axis=0)
    markets = conditions_of(setup.outlook).demand.marginals
    raised = setup.dynamics.raised_by_floor(markets, open_seasons)
    if raised.max() > 0.01:
        yield decisive(
            "drift_floor",
            "Demand is so erratic in "
            f"{listing(names_of(setup.outlook.forecast, raised > 0.01))} that drift often "
            f"meets its floor, a fall of {percent(1 - LEAST_STEP)} in a season. That adds up "
            f"to about {percent(raised.max(), 0.02)} to mean demand by the last "
            'season. Use less drift there, or distribution = "gamma".',
            share=float(raised.max()),
        )
