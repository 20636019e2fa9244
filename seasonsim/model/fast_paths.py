"""The faster methods that hold only for some scenarios, each with the settings that it supports.

A fast path is off for a scenario that uses any setting not listed for it. So a new setting that
nobody lists here makes a study slower, and does not make it wrong. Before listing one, add a test
that compares the fast path with the general method.

Stresses need no entry, because they only change settings that are listed. Nor do caches, because
their keys are fingerprints of whole objects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from seasonsim.model.settings.validation import Settings


def _keys(section: str, names: str) -> frozenset[str]:
    return frozenset(f"{section}.{name}" for name in names.split())


# The settings of a firm that is paid at the close, in independent seasons. Every fast path supports
# these.
_PLAIN_FIRM = (
    frozenset(["name", "currency", "seasons", "replications", "seed", "policies", "stresses"])
    | {"start_date"}
    | _keys("markets", "name price fixed_cost distribution mean sd variance low high")
    | _keys("markets", "size probability values probabilities")
    | _keys("product", "unit_cost salvage_value expedite_cost")
    | _keys("firm", "opening_cash overhead credit_limit")
    | _keys("firm", "loss_threshold fatal_loss_streak survival_target")
    | _keys("terms", "season_days season_months")
    | _keys("demand", "correlation growth pattern annual_pattern as_of")
)
_DEPOSIT = frozenset(["terms.deposit"])
# Settings that make a season depend on more of the past than cash and the loss streak, each with
# the words that a warning uses for it.
_CARRIED_OVER = {
    "terms.customer_days": "payment delays",
    "terms.supplier_days": "payment delays",
    "demand.persistence": "persistence between seasons",
    "firm.annual_borrow_rate": "interest",
}
# The key that is in use where an annual pattern changes the shape of a market's demand.
DATED_COUNTS = "demand.annual_pattern of counts"
# Settings under which the markets' demand is no longer one distribution times a known multiplier.
_MOVING = {
    "demand.drift": "drift",
    "markets.drift": "drift",
    "doubt.level": "doubt",
    "doubt.spread": "doubt",
    "doubt.growth": "doubt",
    "firm.learning": "learning",
    "markets.growth": "markets' own growth",
    "markets.pattern": "markets' own patterns",
    "markets.annual_pattern": "markets' own patterns",
    "markets.starts": "markets that start or end",
    "markets.ends": "markets that start or end",
    DATED_COUNTS: "counts under an annual pattern",
}
# The key that is in use where overhead is a list of different amounts.
VARYING_OVERHEAD = "firm.overhead list"
# The settings of a running firm's calendar, which the recursion knows nothing of.
CALENDAR = {
    "terms.lead_days": "a lead time",
    "terms.invoice_every": "invoices through the season",
    "terms.sales_curve": "invoices through the season",
    "terms.supplier_from": "supplier terms from delivery",
    "markets.customer_days": "payment delays",
    VARYING_OVERHEAD: "overhead that varies",
    "firm.tax_rate": "tax",
    "firm.payout_share": "payouts",
    "cash_flows": "named cash flows",
    "today": "a firm that is already trading",
}
# Settings that move cash on other days than the close, so that it can dip within a season.
TIMING = _DEPOSIT | _keys("terms", "customer_days supplier_days") | CALENDAR.keys()
# What the paper's firm does not have: stock, sales that are lost, and rules for a plan.
STOCK = {
    "product.carry_over": "stock that carries over",
    "product.holding_cost": "stock that carries over",
    "product.opening_stock": "opening stock",
    "product.opening_unit_cost": "opening stock",
    "product.minimum_order": "a minimum order",
    "product.pack_size": "packs",
    "product.maximum_order": "a maximum order",
    "markets.shortage": "lost sales",
    "markets.shortage_penalty": "lost sales",
    "markets.must_serve": "markets that must be served",
}
# With either of these, a season may open with stock.
HOLDS_STOCK = frozenset(["product.carry_over", "product.opening_stock"])
_SEVERAL = {"products": "several products", "demand.product_correlation": "several products"}
_WORDS = _CARRIED_OVER | _MOVING | CALENDAR | STOCK | _SEVERAL


@dataclass(frozen=True)
class FastPath:
    """A way to spare work, and the keys of the settings that it supports."""

    supported: frozenset[str]

    def applies(self, in_use: frozenset[str]) -> bool:
        """Whether a scenario that uses these settings may take the fast path."""
        return in_use <= self.supported

    def obstacles(self, in_use: frozenset[str]) -> list[str]:
        """Return, in the user's words, what keeps a scenario from taking the fast path."""
        keys = in_use - self.supported
        known = (words for key, words in _WORDS.items() if key in keys)
        return [*dict.fromkeys(known), *sorted(keys.difference(_WORDS))]


# Under normal demand, and with one cost of a unit short, a season's risk and expected profit have a
# formula. With several products, that is true of each alone.
CLOSED_FORM = FastPath(
    _PLAIN_FIRM.union(_DEPOSIT, _CARRIED_OVER, _MOVING, CALENDAR, STOCK, _SEVERAL)
)
# Cash and the loss streak are the firm's whole state, so survival needs no simulation.
RECURSION = FastPath(_PLAIN_FIRM | _DEPOSIT)
# The recursion is only approximate, but its strategy can be played, and tested on the engine.
ROUGH_RECURSION = FastPath(_PLAIN_FIRM.union(_DEPOSIT, _CARRIED_OVER))
# SNP, RA, RM and a fixed plan order the same whatever the cash, so more of it is never less safe.
PLANS_IGNORE_CASH = FastPath(_PLAIN_FIRM.union(_CARRIED_OVER, _MOVING, CALENDAR, STOCK, _SEVERAL))
# Cash affects the plans of those same policies only through the cap on the order.
CASH_ONLY_CAPS_PLANS = FastPath(
    _PLAIN_FIRM.union(_DEPOSIT, _CARRIED_OVER, _MOVING, CALENDAR, STOCK, _SEVERAL)
)
# Where no market has a spread, every future is the same, and there is no sampling error.
ONLY_SPREAD_IS_RANDOM = FastPath(
    _PLAIN_FIRM.union(_DEPOSIT, _CARRIED_OVER, _MOVING, CALENDAR, STOCK, _SEVERAL)
    - _keys("doubt", "level growth")
)


def changed_keys(settings: Settings, prefix: str = "") -> Iterator[str]:
    """Yield the key of every setting that is not at its default, such as `firm.overhead`."""
    # A field that a user's subclass adds is read by nothing here, and so is no setting.
    ours = (each for each in type(settings).__mro__ if each.__module__.split(".")[0] == "seasonsim")
    declared = cast(type[Settings], next(ours)).model_fields
    for name in settings.model_fields_set.intersection(declared):
        value = getattr(settings, name)
        if isinstance(value, Settings) or name in ("markets", "products"):
            # A setting of any one of several products counts as the product's.
            section = "product" if name == "products" else name
            for part in value if isinstance(value, tuple) else [value]:
                yield from changed_keys(part, f"{prefix}{section}.")
        elif value != declared[name].default:
            yield prefix + name
