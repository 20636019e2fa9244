"""The random problems of Taaffe and Tirumalasetty's section 4."""

from pydantic import Field

from seasonsim.model.demand.streams import Purpose, stream
from seasonsim.model.limits import MAX_MARKETS
from seasonsim.model.notices import decisive, warn_of
from seasonsim.model.options import Option
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import Market
from seasonsim.model.settings.sections import Firm, Product
from seasonsim.model.settings.validation import Settings, Whole
from seasonsim.solvers.one_season.goal import Goal
from seasonsim.solvers.one_season.solving import solve_opening
from seasonsim.studies.common.wording import counted

_RANGES = {
    "price": (200, 240),
    "fixed_cost": (2_500, 7_500),
    "mean": (500, 1_000),
    "variance": (50_000, 100_000),
}


class _Request(Settings):
    markets: Whole = Field(ge=1, le=MAX_MARKETS)
    seed: Whole = Field(ge=0)


def paper_instance(
    markets: int, seed: int = 1, *, salvage_value: float = 50, firm: Firm | None = None
) -> Scenario:
    """Return a random scenario like those that Taaffe and Tirumalasetty's paper tests on.

    Demand is normal and independent. Each market's settings are drawn uniformly: a price of 200
    to 240, a fixed cost of 2,500 to 7,500, a mean of 500 to 1,000 units and a variance of 50,000
    to 100,000. A unit costs 200, or 500 if it is expedited.

    Parameters
    ----------
    markets : int
        How many markets, from 1 to 1,000.
    seed : int, default 1
        Which instance of that size, from 0 up. It does not set the scenario's own `seed`.
    salvage_value : float, default 50
        The money that a leftover unit fetches; below 200. The paper prints 50, at which most
        small instances are unprofitable. Its tables are nearer to what 150 gives.
    firm : Firm, optional
        The paper has no firm. By default it has no cash and no overhead, so give one if you want
        to study survival.

    Returns
    -------
    Scenario
        With numbered markets, such as "m01", and the policies SNP, RA and RM.

    Raises
    ------
    InputError
        If an argument is out of bounds.

    Warns
    -----
    SeasonsimWarning
        If the most profitable plan serves no market, so that policies can hardly differ.

    Examples
    --------
    >>> import seasonsim
    >>> firm = seasonsim.Firm(opening_cash=50_000)
    >>> scenario = seasonsim.paper_instance(12, salvage_value=150, firm=firm)
    >>> [market.name for market in scenario.markets[:3]]
    ['m01', 'm02', 'm03']
    """
    request = _Request(markets=markets, seed=seed)
    generator = stream(request.seed, Purpose.PAPER_INSTANCES, request.markets)
    drawn = [
        {"name": f"m{number:0{max(len(str(request.markets)), 2)}}"}
        | {field: generator.uniform(*bounds) for field, bounds in _RANGES.items()}
        for number in range(1, request.markets + 1)
    ]
    scenario = Scenario(
        name=f"{markets} markets from the paper's ranges, instance {seed}",
        markets=tuple(Market.model_validate(market) for market in drawn),
        product=Product(unit_cost=200, salvage_value=salvage_value, expedite_cost=500),
        firm=firm or Firm(opening_cash=0),
    )
    if not solve_opening(resolve(scenario).outlook, Goal()).selection.any():
        text = (
            f"In this instance of {counted(request.markets, 'market')}, with a salvage value of "
            f"{salvage_value:g}, serving nobody is best. More markets, or a higher "
            f"{(remedy := Option('salvage_value'))} such as 150, make trade worthwhile."
        )
        warn_of([decisive("serving_nobody_is_best", text, remedy=remedy)])
    return scenario
