"""Reading the numbers that flags take, as people type them and as the commands print them."""

import re

from typer import BadParameter

from seasonsim.model.errors import InputError

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")


def _ungrouped(given: object) -> str:
    text = str(given).strip()
    return text.replace(",", "") if _GROUPED.fullmatch(text) else text


def count(given: object) -> int:
    """Read a whole number, such as 3,753."""
    try:
        return int(_ungrouped(given))
    except ValueError:
        raise BadParameter(f"write a whole number, such as 12 or 5,000, not {given!r}") from None


def _money(text: str, example: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise BadParameter(f"write an amount such as {example}, not {text!r}") from None


def amount(given: object) -> float:
    """Read a sum of money, such as 40,000."""
    return _money(_ungrouped(given), "40,000 or 1250.50, with no currency")


def unit_amount(given: object) -> float:
    """Read the price or cost of one unit. Commas are refused, since 1,250 might mean 1.25."""
    return _money(str(given), "12.50, with no comma and no currency")


def share(given: object) -> float:
    """Read a share, written as 0.95 or as 95%."""
    text = str(given).strip()
    try:
        # Moving the exponent keeps 99.9% exactly 0.999, which dividing by 100 does not.
        value = float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    except ValueError:
        raise BadParameter(f"write a share such as 0.95 or 95%, not {given!r}") from None
    if 1 < value <= 100 and not text.endswith("%"):
        raise BadParameter(f"a share is at most 1. Did you mean {value / 100:.10g}, or {text}%?")
    return value


def by_product(flag: str, texts: list[str] | None) -> dict[str, list[float]]:
    """Return the units given for each product, or for "" where the flag names none."""
    units: dict[str, list[float]] = {}
    for text in texts or ():
        name, _, figure = text.rpartition("=")
        try:
            units.setdefault(name.strip(), []).append(amount(figure))
        except BadParameter as error:
            raise BadParameter(error.message, param_hint=f"'{flag}'") from None
    if "" in units and len(units) > 1:
        raise InputError(f"{flag}: name the product each time, as in {flag} hats=100")
    return units


def stock(texts: list[str] | None) -> float | dict[str, float] | None:
    """Read the stock of an only product, or of some products by name."""
    held = by_product("--stock", texts)
    if repeated := [name for name, units in held.items() if name and len(units) > 1]:
        raise InputError(f"--stock: {repeated[0]!r} is given twice")
    latest = {name: units[-1] for name, units in held.items()}
    return latest.get("", latest or None)
