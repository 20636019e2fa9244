"""Numbers in sentences, with no more digits than their intervals support."""

from datetime import date
from math import ceil, floor, log10

from seasonsim.model.records import Estimate, Threshold

# The margin to write a risk with. It gives hundredths of a percent, because plans' risks often
# differ only in the third digit.
FINE_MARGIN = 5e-4
# Not from strftime, whose names follow the locale while the rest of a report does not.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def _decimals(margin: float) -> int:
    """Return the decimal place of a margin's first digit, or of its second if that is a 1."""
    return -floor(log10(margin / 2))


def percent(share: float, margin: float | None = None) -> str:
    """Write a share as a percentage that is 0% or 100% only if it is exactly so."""
    if share in (0, 1):
        return f"{share:.0%}"
    decimals = min(max(_decimals(100 * margin), 0), 6) if margin else 1
    if 0 < share < 1:
        gap = 100 * min(share, 1 - share)
        if gap < 5e-7:
            return "<0.000001%" if share < 0.5 else ">99.999999%"
        decimals = max(decimals, ceil(-log10(2 * gap) + 1e-9))
    text = f"{100 * share:,.{decimals}f}"
    # A figure that the user set, such as a target of 0.95, keeps its own digits.
    if margin is None and abs(100 * share - round(100 * share, 2)) < 1e-9 and abs(share) >= 1e-4:
        text = f"{100 * share:,.2f}".rstrip("0").rstrip(".")
    return f"{text}%"


def number(value: float, margin: float | None = None) -> str:
    """Write an amount to the decimal place of its margin, or else to at least four digits."""
    to_four_figures = max(3 - floor(log10(abs(value))), 0) if value else 0
    decimals = min(_decimals(margin) if margin else to_four_figures, 12)
    text = f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if not margin and "." in text else text


def money(value: float, currency: str = "", margin: float | None = None) -> str:
    """Write a sum of money, with its currency if the scenario names one."""
    text = number(value, margin)
    sign, digits = ("-", text[1:]) if text.startswith("-") else ("", text)
    space = " " if currency[-1:].isalpha() else ""
    return f"{sign}{currency}{space}{digits}"


def margin_of(figure: Estimate | Threshold) -> float:
    """Return half the width of an interval."""
    high = 2 * figure.estimate - figure.low if figure.high is None else figure.high
    half = (high - figure.low) / 2
    return half if half > 1e-12 * abs(figure.estimate) else 0.0


def margin_beside(figure: Estimate, target: float | None) -> float:
    """Return a margin fine enough that a share below a target is not written as the target."""
    margin, gap = margin_of(figure), (target or 0) - figure.estimate
    while gap > 0 and margin > 1e-8:
        if float(percent(figure.estimate, margin).strip("<>%")) < 100 * (target or 0) - 1e-9:
            break
        margin /= 10
    return margin


def share_range(figure: Estimate, target: float | None = None) -> str:
    """Write a share and its interval."""
    estimate, low, high = (percent(each, margin_beside(figure, target)) for _, each in figure)
    return f"{estimate} ({low} to {high})"


def points(difference: float, margin: float) -> str:
    """Write a difference of shares in percentage points, with its sign."""
    decimals = min(max(_decimals(100 * margin), 0), 4) if margin else 1
    rounded = round(100 * difference, decimals)
    return f"{rounded:+.{decimals}f}" if rounded else f"{0:.{decimals}f}"


def points_range(figure: Estimate) -> str:
    """Write a difference of shares, and its interval, in percentage points."""
    estimate, low, high = (points(each, margin_of(figure)) for _, each in figure)
    return f"{estimate} ({low} to {high})"


def money_range(figure: Estimate, currency: str = "") -> str:
    """Write a sum of money and its interval, if it has any width."""
    margin = margin_of(figure)
    estimate, low, high = (money(each, currency, margin) for _, each in figure)
    return f"{estimate} ({low} to {high})" if margin else estimate


def enough_money(value: float, currency: str = "") -> str:
    """Write a sum that was found to be enough. Rounded down, it might not be."""
    scale = 10.0 ** max(3 - floor(log10(abs(value))), 0) if value else 1
    return money(ceil((value - 1e-12 * abs(value)) * scale) / scale, currency)


def cash_needed(cash: Threshold, currency: str = "") -> str:
    """Write a reserve and its interval, if it has any width."""
    margin, estimate = margin_of(cash), enough_money(cash.estimate, currency)
    if cash.high is None:
        return f"{estimate} (at least {money(cash.low, currency)}; no upper bound)"
    ends = money(cash.low, currency), enough_money(cash.high, currency)
    return f"{estimate} ({ends[0]} to {ends[1]})" if margin else estimate


def negated(figure: Estimate) -> Estimate:
    """Return a figure with the other sign."""
    return Estimate(estimate=0 - figure.estimate, low=0 - figure.high, high=0 - figure.low)


def span_text(years: float) -> str:
    """Write a length of time in years, or in months or days if it is short."""
    if years < 0.96:
        months = round(12 * years)
        return counted(months, "month") if months > 1 else counted(round(365 * years), "day")
    text = f"{years:,.1f}".removesuffix(".0")
    return f"{text} year{'s' if text != '1' else ''}"


def date_text(on: date) -> str:
    """Write a date, such as 4 Jan 2027."""
    return f"{on.day} {_MONTHS[on.month - 1]} {on.year}"


def day_text(day: int, on: date | None) -> str:
    """Write a day as its date, such as 4 Jan 2027, or else by its number."""
    return date_text(on) if on else f"day {day:,}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
