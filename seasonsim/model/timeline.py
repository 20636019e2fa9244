"""Every season of a run, as it truly is and as the firm believes it to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod

from seasonsim.model.forecast import Forecast, rescaled
from seasonsim.model.policy import Outlook
from seasonsim.model.settings.stress import Stress
from seasonsim.model.shocks import apply_stress
from seasonsim.model.world import World


@dataclass(frozen=True)
class Season:
    """One season. Demand comes from `world`, and policies see `forecast`."""

    world: World
    forecast: Forecast


@dataclass(frozen=True)
class Timeline:
    """All that the engine needs to run a firm, apart from its policy."""

    outlook: Outlook
    seasons: tuple[Season, ...]
    persistence: float = 0.0

    @property
    def fails_at_once(self) -> bool:
        """Whether a loss on the first day ruins the firm before it can plan."""
        first = self.seasons[0].world
        headroom = self.outlook.firm.opening_cash + first.credit_limit
        return first.cash_loss > headroom + first.tolerance


def build_timeline(
    outlook: Outlook, persistence: float, stresses: Sequence[Stress] = ()
) -> Timeline:
    """Return every season's world and forecast, with all of `stresses` applied together.

    A stress changes the world in the seasons that it hits, and the forecast once it is noticed.
    """

    @cache
    def under(active: tuple[Stress, ...]) -> Forecast:
        return apply_stress(active[-1], under(active[:-1])) if active else outlook.forecast

    @cache
    def view(active: tuple[Stress, ...], scale: float) -> Forecast:
        return rescaled(under(active), scale)

    # Seasons that are alike share one object, so its cached properties are worked out once.
    @cache
    def world(hitting: tuple[Stress, ...], scale: float, cash_loss: float) -> World:
        limit = outlook.firm.credit_limit * prod(stress.credit_limit for stress in hitting)
        return World.under(view(hitting, scale), limit, cash_loss)

    seasons = []
    for number, scale in enumerate(outlook.scales, start=1):
        hitting = tuple(stress for stress in stresses if stress.hits(number))
        noticed = tuple(stress for stress in stresses if stress.is_noticed(number))
        cash_loss = sum(stress.cash_loss for stress in hitting if stress.start == number)
        seasons.append(Season(world(hitting, scale, cash_loss), view(noticed, scale)))
    return Timeline(outlook, tuple(seasons), persistence)
