"""The firm with one of its terms changed by a share, for levers and remedies."""

from typing import Any, NamedTuple

from seasonsim.studies.common.study import Study
from seasonsim.studies.common.variants import Relative, Variant
from seasonsim.studies.what_if.alternatives import case_of
from seasonsim.studies.what_if.pairing import is_same


class Change(NamedTuple):
    """A term of the firm, and its section. `sign` is 1 if more of it helps, and -1 if less does."""

    description: str
    sign: int
    section: str


CHANGES = {
    "opening_cash": Change("Opening cash", 1, "firm"),
    "credit_limit": Change("Credit limit", 1, "firm"),
    "overhead": Change("Overhead", -1, "firm"),
    "price": Change("Prices", 1, "markets"),
    "deposit": Change("Deposit", -1, "terms"),
    "customer_days": Change("Days that customers take", -1, "terms"),
    "supplier_days": Change("Days that suppliers allow", 1, "terms"),
}


def bettered(study: Study, name: str, share: float) -> Variant | None:
    """Return the firm with one term better by a share, or None if that changes nothing."""
    base = Variant(study.scenario.replace(stresses=()), study.policies, None)
    change, firm = CHANGES[name], study.scenario.firm
    # More cash is a smaller overdraft.
    share *= -1 if name == "opening_cash" and firm.opening_cash < 0 else change.sign
    value: Any = Relative(share)
    if name == "deposit":
        value = min(study.scenario.terms.deposit * (1 + share), 1)
    variant = case_of(name, {f"{change.section}.{name}": value}, base, {}).variant()
    return None if is_same(variant, base) else variant
