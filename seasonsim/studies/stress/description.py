"""What a stress does, in words."""

from typing import Any

from seasonsim.model.outlook import Outlook, basis_of
from seasonsim.model.settings.stress import BY_MARKET, BY_PRODUCT, Stress
from seasonsim.model.text import listing
from seasonsim.studies.common.wording import counted, money, number, percent

# The shocks that a learning firm sees in its own demand.
_SEEN = {"demand", "optimism", "lost_markets"}


def describe(stress: Stress, outlook: Outlook, currency: str) -> str:
    """Return what a stress does, in words."""
    shocks, seasons, learns = (
        stress.shocks(),
        len(outlook.scales),
        basis_of(outlook).dynamics.learns,
    )
    hits_several = len(stress.products or outlook.forecast.products) > 1
    aims = [(BY_PRODUCT, "for", stress.products), (BY_MARKET, "in", stress.markets)]
    # Some shocks hit the whole firm whatever is named, and must not seem aimed.
    places = [
        "".join(f" {word} {listing(names)}" for keys, word, names in aims if names and key in keys)
        for key in shocks
    ]
    phrases, where = (
        [_phrase(key, value, currency, hits_several) for key, value in shocks.items()],
        "".join(places[:1]),
    )
    if len(set(places)) > 1:
        phrases, where = [each + place for each, place in zip(phrases, places, strict=True)], ""
    if not phrases:
        return f"{listing(stress.combine)} together." if stress.combine else "No change."
    last = min(stress.start + stress.length - 1, seasons) if stress.length else seasons
    when = f"seasons {stress.start} to {last}"
    if last == stress.start or list(stress.shocks()) == ["cash_loss"]:
        when = f"season {stress.start}"
    if not stress.start:
        when = f"from today to season {last}" if last else "from today until season 1"
        when = "today" if list(shocks) == ["cash_loss"] else when
    noticed = ""
    if set(stress.shocks()) - {"cash_loss", "credit_limit", "delivery_delay"}:
        noticed = {None: "; never noticed", 0: "; noticed at once"}.get(
            stress.noticed_after, f"; noticed after {counted(stress.noticed_after or 0, 'season')}"
        )
    if learns and _SEEN.intersection(shocks) and stress.noticed_after != 0:
        told = noticed.replace("; ", "").replace("noticed", "told")
        noticed = f"; the firm adapts to demand by itself, and is {told}"
    also = f"; with {listing(stress.combine)}" if stress.combine else ""
    text = f"{listing(phrases, most=20)}{where}, {when}{noticed}{also}."
    return text[0].upper() + text[1:]


def _phrase(key: str, value: Any, currency: str, hits_several: bool) -> str:
    match key:
        case "optimism":
            return f"forecast {percent(abs(value))} {'above' if value > 0 else 'below'} demand"
        case "correlation":
            return f"correlation of {value:g}"
        case "correlation_shift":
            return f"correlation {percent(value)} of the way to 1"
        case "lost_markets":
            return f"no demand from {listing(value)}"
        case "customer_delay":
            return f"customers pay {counted(value, 'day')} later"
        case "bad_debt":
            return f"{percent(value)} of invoices never paid"
        case "delivery_delay":
            return f"goods {counted(value, 'day')} late, which plans do not allow for"
        case "supply_cap":
            each = " of each product" if hits_several else ""
            return f"at most {number(value)} units{each} delivered"
        case "cash_loss":
            return f"a loss of {money(value, currency)} in cash"
    noun = {"volatility": "spread of demand", "expedite_cost": "expediting cost"}.get(key, key)
    return f"{noun.replace('_', ' ')} {'up' if value > 1 else 'down'} {percent(abs(value - 1))}"
