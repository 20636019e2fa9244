"""Which figure of profit a study ranks by and shows, and what it is called."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, cast

from seasonsim.model.records import Estimate
from seasonsim.simulation.outcomes import Difference, PolicyOutcome, a_year

FUNDED = (
    "Profit is funded profit: what the firm makes if, at any failure, it is lent enough to trade "
    "on."
)
UNTIL_FAILURE = "Profit counts each firm only up to its failure."


@dataclass(frozen=True)
class Profit:
    """Funded profit where every outcome has it, and otherwise profit until failure.

    A run saved before version 1.8 is shown as it was: over the whole horizon, or a year where
    `saved_years` gives its length.
    """

    is_funded: bool
    is_saved: bool = False
    saved_years: float | None = None

    @classmethod
    def of(cls, outcomes: Iterable[PolicyOutcome], saved_years: float | None = None) -> Self:
        """Return the figure by which some outcomes can all be compared."""
        every = list(outcomes)
        is_saved = any(each.years is None for each in every)
        return cls(all(each.funded_profit for each in every), is_saved, saved_years)

    @property
    def heading(self) -> str:
        """What a table or a chart calls it."""
        if self.is_saved:
            return "Mean profit a year" if self.saved_years else "Mean total profit"
        return "Funded profit a year" if self.is_funded else "Profit a year, until failure"

    @property
    def meaning(self) -> str:
        """The sentence that says what it is."""
        return FUNDED if self.is_funded else UNTIL_FAILURE

    @property
    def period(self) -> str:
        """The words that follow a sum of it."""
        return "" if self.is_saved and not self.saved_years else " a year"

    def total(self, figures: PolicyOutcome | Difference) -> Estimate:
        """Return it over the whole horizon."""
        return cast(Estimate, figures.funded_profit if self.is_funded else figures.total_profit)

    def shown(self, outcome: PolicyOutcome, total: Estimate | None = None) -> Estimate:
        """Return an outcome's profit, or another `total` over its horizon, in the unit shown."""
        return a_year(total or self.total(outcome), outcome.years or self.saved_years or 1)

    def interest(self, outcome: PolicyOutcome) -> Estimate:
        """Return the interest that goes with it, over the whole horizon."""
        return cast(Estimate, outcome.funded_interest if self.is_funded else outcome.interest)

    def loses_money(self, outcome: PolicyOutcome) -> bool:
        """Whether its mean, less interest, is below zero by more than rounding."""
        net = self.total(outcome).estimate - self.interest(outcome).estimate
        return net < -1e-9 * max(abs(outcome.closing_cash.estimate), 1)

    def is_before_charges(self, outcome: PolicyOutcome) -> bool:
        """Whether the firm pays interest or tax, so that profit must be called before them."""
        return bool(self.interest(outcome).estimate or (outcome.tax and outcome.tax.estimate))
