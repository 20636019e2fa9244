"""The firm with one of its terms changed by a factor, for levers and remedies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.setup import Setup
from seasonsim.studies.common.study import Study


class Change(NamedTuple):
    """A term of the firm. `sign` is 1 if more of it helps, and -1 if less does."""

    description: str
    sign: int
    scaled: Callable[[Scenario, float], Scenario]


def _of_firm(key: str) -> Callable[[Scenario, float], Scenario]:
    def scaled(scenario: Scenario, factor: float) -> Scenario:
        now = getattr(scenario.firm, key)
        if isinstance(now, tuple):
            return scenario.replace(firm=scenario.firm.replace(**{key: np.multiply(now, factor)}))
        # More cash is a smaller overdraft.
        new = now * (factor if now > 0 else 2 - factor)
        return scenario.replace(firm=scenario.firm.replace(**{key: new}))

    return scaled


def _days(days: int, factor: float) -> int:
    """Scale a delay to whole days, by at least one if there is any."""
    step = max(round(abs(factor - 1) * days), min(days, 1))
    return days + step if factor > 1 else days - step


def _prices(scenario: Scenario, factor: float) -> Scenario:
    return scenario.replace(markets=[m.replace(price=m.price * factor) for m in scenario.markets])


def _deposit(scenario: Scenario, factor: float) -> Scenario:
    deposit = min(scenario.terms.deposit * factor, 1)
    return scenario.replace(terms=scenario.terms.replace(deposit=deposit))


def _customer_days(scenario: Scenario, factor: float) -> Scenario:
    terms = scenario.terms.replace(customer_days=_days(scenario.terms.customer_days, factor))
    markets = [
        each.replace(customer_days=_days(days, factor)) if (days := each.customer_days) else each
        for each in scenario.markets
    ]
    return scenario.replace(terms=terms, markets=markets)


def _supplier_days(scenario: Scenario, factor: float) -> Scenario:
    days = _days(scenario.terms.supplier_days, factor)
    return scenario.replace(terms=scenario.terms.replace(supplier_days=days))


CHANGES = {
    "opening_cash": Change("Opening cash", 1, _of_firm("opening_cash")),
    "credit_limit": Change("Credit limit", 1, _of_firm("credit_limit")),
    "overhead": Change("Overhead", -1, _of_firm("overhead")),
    "price": Change("Prices", 1, _prices),
    "deposit": Change("Deposit", -1, _deposit),
    "customer_days": Change("Days that customers take", -1, _customer_days),
    "supplier_days": Change("Days that suppliers allow", 1, _supplier_days),
}


def setup_with(study: Study, name: str, share: float) -> Setup | None:
    """Return the firm with one term better by a share, or None if that changes nothing."""
    scenario = study.scenario.replace(stresses=())
    changed = CHANGES[name].scaled(scenario, 1 + CHANGES[name].sign * share)
    return None if changed == scenario else resolve(changed)
