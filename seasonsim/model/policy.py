"""The policy protocol: the kinds of object that can choose a firm's plans."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, runtime_checkable

from seasonsim.model.outlook import Outlook
from seasonsim.model.plans import Plan, Plans
from seasonsim.model.situation import Situation
from seasonsim.model.situations import Situations


@runtime_checkable
class BlockPolicy(Protocol):
    """A policy that decides for a whole block of firms at once."""

    def decide(self, situations: Situations) -> Plan | Plans:
        """Return one plan for all the firms, or a plan for each."""


@runtime_checkable
class PreparedPolicy(Protocol):
    """A policy with work to do once, before the first season."""

    def prepare(self, outlook: Outlook) -> Callable[[Situation], Plan] | BlockPolicy:
        """Return the function or the object that will decide."""


Policy: TypeAlias = Callable[[Situation], Plan] | BlockPolicy | PreparedPolicy
