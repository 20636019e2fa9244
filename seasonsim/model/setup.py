"""A scenario in the form that studies work with."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from seasonsim.model.demand.dynamics import Dynamics
from seasonsim.model.demand.seasonality import Movement
from seasonsim.model.errors import InputError
from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.past_sales import PastSales
from seasonsim.model.settings.sections import Demand
from seasonsim.model.settings.stress import Stress
from seasonsim.model.text import suggest
from seasonsim.model.timeline import Timeline, build_timeline

Value = TypeVar("Value")


class Listed(NamedTuple):
    """The names of the markets and of the products in the user's order, which results keep.

    Results also show any `past_sales`, of which policies are not told.
    """

    markets: tuple[str, ...]
    products: tuple[str, ...]
    past_sales: PastSales | None = None

    def served(self, names: Iterable[str]) -> list[str]:
        """Return some markets in that order."""
        wanted = set(names)
        return [name for name in self.markets if name in wanted]

    def by_product(self, figures: Iterable[Value]) -> dict[str, Value]:
        """Return figures that follow the sorted products, by name and in that order."""
        by_name = dict(zip(sorted(self.products), figures, strict=True))
        return {name: by_name[name] for name in self.products}


@dataclass(frozen=True)
class Setup:
    """A scenario converted into what the solvers and the engine need.

    A study gets one from `resolve` when it starts, and passes on only the parts that are needed.

    Attributes
    ----------
    outlook
        What policies know before the first season.
    demand, stresses
        The settings that the markets share, and the stresses, of which policies are not told.
    movements
        By name, the growth, pattern and drift of each row, in the forecast's order.
    """

    outlook: Outlook
    demand: Demand
    stresses: tuple[Stress, ...]
    listed: Listed
    movements: dict[str, Movement]

    @property
    def dynamics(self) -> Dynamics:
        """How demand and the firm's forecast move from season to season."""
        return basis_of(self.outlook).dynamics

    @property
    def in_use(self) -> frozenset[str]:
        """The keys of the settings that are off their defaults and have an effect."""
        return basis_of(self.outlook).in_use

    def timeline(self, stress: Stress | None = None) -> Timeline:
        """Return every season's world and forecast, under a stress and those that it combines."""
        stresses, seasons = self.with_combined(stress) if stress else [], len(self.outlook.scales)
        for each in stresses:
            if not (each.start or self.outlook.today):
                raise InputError(
                    "start = 0 is for today's running seasons, open orders and debtors, which this "
                    "scenario lacks; start it in season 1"
                )
            if each.start > seasons:
                raise InputError(
                    f"it starts in season {each.start}, past the horizon of {seasons} "
                    "seasons; start it earlier or run more seasons"
                )
        return build_timeline(self.outlook, stresses)

    def with_combined(self, stress: Stress) -> list[Stress]:
        """Return a stress, and all that it combines at any depth."""
        named = {each.name: each for each in self.stresses}
        found = [stress]
        for each in found:
            for name in each.combine:
                if name not in named:
                    hint = suggest(name, named)
                    raise InputError(f"it combines the unknown stress {name!r}. {hint}")
                if name == stress.name:
                    raise InputError("it combines itself")
                if named[name] not in found:
                    found.append(named[name])
        return found
