"""Figures as table cells, with no more digits than their intervals support."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import floor, log10

from seasonsim.model.records import Estimate, Threshold
from seasonsim.reporting.toolkit.document import Cell, Column
from seasonsim.simulation.outcomes import ComputedSurvival, PolicyOutcome
from seasonsim.studies.common.wording import (
    enough_money,
    margin_beside,
    margin_of,
    money,
    number,
    percent,
    points,
)

POLICY = Column("Policy", numeric=False)
INTERVALS = "Under each estimate is its 95% interval."
# The recursion's own rounding hides chances below this.
_LEAST_CHANCE = 1e-9


def policy_cell(name: str, *details: str, strong: bool = False) -> Cell:
    """Return a policy's name with its mark."""
    return Cell(name, [detail for detail in details if detail], policy=name, strong=strong)


def policy_columns(names: Iterable[str]) -> list[Column]:
    """Return a column for each policy."""
    return [Column(name, policy=name) for name in names]


def interval_cell(figure: Estimate | Threshold, write: Callable[[float, float], str]) -> Cell:
    """Return a figure over its interval, each written by `write(value, margin)`."""
    margin = margin_of(figure)
    text, low = write(figure.estimate, margin), write(figure.low, margin)
    if figure.high is None:
        return Cell(text, [f"{low} or more"])
    return Cell(text, [f"{low} to {write(figure.high, margin)}"] if margin else [])


def _mean_cell(figure: Estimate, write: Callable[[float, float], str]) -> Cell:
    """Return a figure over its margin, which is shorter, if its interval is symmetric."""
    margin = margin_of(figure)
    lopsided = abs(figure.estimate - figure.low - margin) > 1e-6 * margin
    if not margin:
        return interval_cell(figure, write)
    if lopsided:
        # One far end of an interval must not round the estimate itself to nothing.
        size = abs(figure.estimate) or margin
        return interval_cell(figure, lambda value, _: write(value, min(margin, size)))
    return Cell(write(figure.estimate, margin), [f"± {write(margin, margin)}"])


def share_text(figure: Estimate) -> str:
    """Write a share to the digits that its interval supports."""
    return percent(figure.estimate, margin_of(figure))


def share_cell(figure: Estimate | Threshold) -> Cell:
    """Return a share and its interval."""
    return interval_cell(figure, percent)


def survival_cell(figure: Estimate, target: float) -> Cell:
    """Return a survival, flagged if it is below the target."""
    margin = margin_beside(figure, target)
    cell = interval_cell(figure, lambda share, _: percent(share, margin))
    return replace(cell, short=figure.estimate < target)


def money_cell(figure: Estimate, currency: str) -> Cell:
    """Return a sum of money and its interval."""
    return _mean_cell(figure, lambda value, margin: money(value, currency, margin))


def reserve_cell(cash: Threshold, currency: str) -> Cell:
    """Return a reserve, which is never rounded down, and its interval."""
    text, low = enough_money(cash.estimate, currency), money(cash.low, currency)
    if cash.high is None:
        return Cell(text, [f"{low} or more"])
    return Cell(text, [f"{low} to {enough_money(cash.high, currency)}"] if margin_of(cash) else [])


def number_cell(figure: Estimate) -> Cell:
    """Return an amount and its interval."""
    return _mean_cell(figure, number)


def points_cell(figure: Estimate) -> Cell:
    """Return a difference of shares, in percentage points, and its interval."""
    return interval_cell(figure, points)


def gain_cell(figure: Estimate, currency: str, base: Estimate) -> Cell:
    """Return a signed difference from a `base` sum, with its interval, and rounding error as 0."""
    if max(abs(figure.low), abs(figure.high)) <= 1e-9 * max(abs(base.low), abs(base.high)):
        return Cell(money(0, currency))
    return interval_cell(figure, lambda value, margin: signed(money(value, currency, margin)))


def signed(text: str) -> str:
    """Put a plus before a figure that is above zero."""
    return f"+{text}" if text[0] != "-" and set(text) & set("123456789") else text


def amounts(values: Iterable[float], currency: str = "") -> Callable[[float], str]:
    """Return a function that writes amounts with no interval, to decimals that suit `values`."""
    sizes = [abs(value) for value in values]
    largest = max(sizes, default=0) or 1.0
    noise = 1e-11 * largest
    decimals = 0
    if largest < 1000 and any(abs(size - round(size)) > noise for size in sizes):
        decimals = max(3 - floor(log10(largest)), 2 if currency else 1)
    step = 10.0**-decimals

    def write(value: float) -> str:
        # An overdraft of a few cents can be fatal, so it must not be shown as zero.
        if noise < -value < step:
            return money(value, currency, -value / 2)
        return money(value, currency, 3 * step)

    return write


def exact_money(value: float, currency: str) -> str:
    """Write a price or a cost that was given, with its cents if it has any."""
    return money(value, currency, None if value == round(value) or abs(value) < 1 else 0.05)


def one_in(chance: float) -> str:
    """Write a small chance as odds, to two significant digits."""
    return f"1 in {float(f'{1 / chance:.2g}'):,.0f}"


def computed_cell(computed: ComputedSurvival | None) -> Cell:
    """Return survival by recursion, with its error or, where failure is rare, the odds of that."""
    if computed is None:
        return Cell("n/a")
    failure, error = computed.failure, computed.error
    most = max(failure + error, _LEAST_CHANCE)
    if most < 0.01 and failure <= max(error, _LEAST_CHANCE):
        # Rounding the odds down, to one significant digit, keeps the bound true.
        longest = (1 + 1e-9) / most
        unit = 10 ** floor(log10(longest))
        odds = max(floor(longest / unit), 1) * unit
        decimals = min(round(log10(unit)) - 1, 6)
        least = floor((100 - 100 / odds) * 10**decimals + 1e-6) / 10**decimals
        return Cell(f">{least:.{decimals}f}%", [f"fails under 1 in {odds:,}"])
    if failure <= error:
        return Cell(f">{max(floor(100 * (1 - most)), 0)}%")
    # An error finer than the digits worth reading is shown as one unit of the last of them.
    step = max(10.0 ** floor(log10(max(min(failure / 10, 1e-4), 1e-8))), error)
    if computed.survival < step:
        return Cell(f"<{percent(2 * step, step * 3)}")
    details = [f"± {percent(step, step * 3)}"]
    if 0 < failure < 0.01:
        details.append(f"fails {one_in(failure)}")
    return Cell(percent(computed.survival, step * 3), details)


def marking_idle(cell: Cell, outcome: PolicyOutcome) -> Cell:
    """Return a cell that says so if its policy mostly serves no market."""
    return replace(cell, details=[*cell.details, "mostly idle"]) if outcome.mostly_idle else cell


def setting_text(value: float) -> str:
    """Write a value that was swept, with all the digits that tell it from its neighbours."""
    return f"{value:,.0f}" if abs(value) >= 1e6 and value == round(value) else f"{value:,.7g}"
