"""The settings that follow from columns which only the form has, and the questions that it asks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from seasonsim.app.forms.fields import place_of
from seasonsim.app.forms.remarks import NEEDED, UNANSWERED, Remarks
from seasonsim.files.tables.entries import TO_FILL_IN
from seasonsim.studies.common.wording import date_text

Entries = Mapping[str, Mapping[int, dict[str, Any]]]
# What decides survival and would otherwise be 0. A new firm is asked for each.
ASKED = (
    *(f"firm.{key}" for key in ("overhead", "credit_limit", "annual_borrow_rate", "tax_rate")),
    *(f"terms.{key}" for key in ("lead_days", "deposit", "supplier_days", "customer_days")),
    *("terms.invoice_every", "products.carry_over", "products.opening_stock", "markets.fixed_cost"),
)
# Such a firm needs a season's length too, loses the sales that it has no rush cost for, and may be
# trading already.
NEW_FIRM = (*ASKED, "terms.season_months", "markets.shortage", "today.next_season")
_LOST = "Where this is blank, a sale beyond the stock is lost."
# The standard score that one season in ten passes.
_ONE_IN_TEN = 1.2815515655446004


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def spread_from_cases(market: dict[str, Any], at: int, remarks: Remarks) -> None:
    """Put a market's low and high case into its sd, and into its mean if it has none."""
    cases = {key: market.pop(key) for key in ("low_case", "high_case") if key in market}
    if not cases:
        return
    place, market["sd"] = place_of("markets", at, next(iter(cases))), TO_FILL_IN
    if len(cases) == 2 and all(map(_is_number, cases.values())):
        market.setdefault("mean", sum(cases.values()) / 2)
    mean = market.get("mean", "")
    low, high = (cases.get(key, mean) for key in ("low_case", "high_case"))
    if not all(map(_is_number, (low, mean, high))):
        remarks.errors.setdefault(place, f"{NEEDED} for the other case, or the expected units")
    elif not low <= mean <= high:
        remarks.errors[place] = "The expected units must lie from the low case up to the high one"
    else:
        market["sd"] = float(f"{(high - low) / len(cases) / _ONE_IN_TEN:.6g}")
        remarks.notes[place] = f"{mean:,.6g} with an sd of {market['sd']:,.4g}"


def signed_amount(entry: dict[str, Any], table: str, at: int, remarks: Remarks) -> None:
    """Give an amount the sign of its direction."""
    direction, amount = entry.pop("direction", None), entry.get("amount")
    if not (isinstance(amount, int | float) and amount):
        return
    if direction == "out":
        entry["amount"] = -abs(amount)
    elif direction == "in" and amount < 0:
        remarks.errors[place_of(table, at, "amount")] = "is negative, but the money comes in"
        entry["amount"] = TO_FILL_IN
    elif direction != "in" and amount > 0:
        remarks.errors.setdefault(place_of(table, at, "direction"), f"{NEEDED}: in or out")
        entry["amount"] = TO_FILL_IN


def unanswered(
    asked: Collection[str], settings: Mapping[str, Any], entries: Entries
) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield the place of each question that has no answer, with its group of settings and key."""
    for group, key in (each.split(".") for each in ASKED if each in asked):
        if group not in entries:
            is_moot = key == "annual_borrow_rate" and settings[group].get("credit_limit") == 0
            if key not in settings[group] and not is_moot:
                yield place_of(group, key), settings[group], key
            continue
        # One of a market's rows is enough to give its fixed cost.
        given = {entry.get("name") for entry in entries[group].values() if key in entry}
        for at, entry in entries[group].items():
            if entry.get("name") not in given:
                given.add(entry.get("name"))
                yield place_of(group, at, key), entry, key


def ask(
    asked: Collection[str], settings: dict[str, Any], entries: Entries, remarks: Remarks
) -> None:
    """Mark the questions that have no answer, so that no file of these settings runs either."""
    for place, group, key in list(unanswered(asked, settings, entries)):
        remarks.errors[place], group[key] = UNANSWERED, TO_FILL_IN
    terms = settings["terms"]
    if terms.get("invoice_every") == 0:
        del terms["invoice_every"]
    if "terms.season_months" in asked and not terms.keys() & {"season_days", "season_months"}:
        remarks.errors["terms.season_months"], terms["season_months"] = NEEDED, TO_FILL_IN
    if "today.next_season" in asked and "next_season" not in settings["today"]:
        _settle_next_season(settings, entries, remarks)
    _settle_shortages(
        entries["products"], [*entries["markets"].values()], "markets.shortage" in asked, remarks
    )


def _settle_next_season(settings: dict[str, Any], entries: Entries, remarks: Remarks) -> None:
    """Have a firm that is trading go on with that, and pay its way, until its order arrives."""
    lead = settings["terms"].get("lead_days", 0)
    has_more = any(settings["today"].values()) or entries["orders"] or entries["balances"]
    has_stock = any(each.get("opening_stock") for each in entries["products"].values())
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        opens = date.fromisoformat(settings["start_date"]) + timedelta(lead)
        if has_more or (lead and (has_stock or "as_of" in settings["demand"])):
            settings["today"]["next_season"] = opens.isoformat()
            text = f"Taken as {date_text(opens)}, when an order placed today would arrive."
            remarks.notes["today.next_season"] = text
        elif lead:
            text = f"Taken as not yet trading: no sales and no overhead until {date_text(opens)}."
            remarks.notes["today.next_season"] = text


def _settle_shortages(
    products: Mapping[int, dict[str, Any]],
    markets: Sequence[dict[str, Any]],
    is_lost: bool,
    remarks: Remarks,
) -> None:
    """Say which products need a rush cost, or else take their shortages as lost."""
    for at, product in products.items():
        if "expedite_cost" in product:
            continue
        place = place_of("products", at, "expedite_cost")
        own = [each for each in markets if each.get("product") in (None, product.get("name"))]
        if is_lost:
            if _LOST not in remarks.notes.values():
                remarks.notes[place] = _LOST
            for market in own:
                market.setdefault("shortage", "lost")
        if any(each.get("shortage") != "lost" for each in own):
            remarks.errors[place] = f"{NEEDED}, unless all its markets lose the sale if you run out"
