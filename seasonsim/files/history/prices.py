"""Which column of a long table holds the price of its units, or the money taken for them."""

from collections.abc import Sequence

import numpy as np

from seasonsim.files.history.numeric_columns import NumericColumns
from seasonsim.files.tables.headings import is_scaled
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.vocabulary import SOLD, figure_of, words_of
from seasonsim.model.options import Option

_NOTABLE_GAP, _MOST_TAX, _MOST_DISCOUNT = 0.02, 0.3, 0.5


def choose_money(numeric: NumericColumns, units: int) -> dict[str, int]:
    """Return the column of the "price" or else the "revenue" of some units, if any has it."""
    table, kinds = numeric.table, numeric.kinds
    if kinds.pop(units, None) == "money" and not numeric.factors(units):
        return {}
    factors = {
        (each, total)
        for each, total in numeric.factors(units)
        if kinds[each] in ("price", *SOLD[3:], None)
        and kinds[total] in ("price", "cost", *SOLD[2:], None)
    }
    proven = sorted({c for c, total in factors if kinds[total] != "cost" or kinds[c] == "price"})
    named = [c for c in numeric.of_kind("price") if c in proven or _is_own(numeric, c, units)]
    products = {total for _, total in factors}
    totals = [c for c in named if c in products or _is_for_a_row(numeric, c, units)]
    prices = [column for column in named if column not in totals] or proven
    takings = numeric.narrowed(_takings(numeric, units, totals, proven))
    if prices:
        found = [column for column in prices if column in proven] or numeric.plainest(prices)
        price = _only(numeric, numeric.narrowed(numeric.tagged(found, "sales", "net")), "price")
        for column in takings[:1]:
            _compare(numeric, units, price, column)
        return {"price": price}
    if takings:
        return {"revenue": _only(numeric, takings, "revenue")}
    for column in numeric.of_kind("price", "amount", "sales")[:1]:
        option = "price" if kinds[column] == "price" else "revenue"
        table.grid.note(
            "price_not_read",
            f"did not take {table.title(column)!r} as the {option}, since nothing ties it to these "
            f"sales; {(remedy := Option(option, table.name(column)))} would",
            remedy,
        )
    return {}


def _is_own(numeric: NumericColumns, column: int, units: int) -> bool:
    """Whether a price is that of what was sold, and not of something such as fuel."""
    profile, heading = numeric.profile, numeric.table.headings[units]
    subject = set(numeric.said(column).unknown)
    if not subject or subject & set(words_of(heading)):
        return True
    periods, changes = profile.count(*numeric.period), profile.count(column)
    # A price from outside changes all the time, and is the same for every market.
    is_outside = profile.follows(column, numeric.period) and 2 * changes > periods
    is_counted = figure_of(heading) in SOLD[:2]
    if periods == len(profile.sample.rows) and is_counted:
        return True
    return not is_outside and (is_counted or profile.is_whole(units))


def _is_for_a_row(numeric: NumericColumns, column: int, units: int) -> bool:
    if numeric.said(column).has("each") or not numeric.moves_with(column, units):
        return False
    title = numeric.table.title(column)
    numeric.table.grid.note(
        "price_taken_as_total",
        f"took {title!r} as the total for a row, since it rises with the units",
    )
    return True


def _takings(
    numeric: NumericColumns, units: int, totals: Sequence[int], prices: Sequence[int]
) -> list[int]:
    """Return the columns that may hold all the money for a row, of the surest kind there is."""
    profile, kinds = numeric.profile, numeric.kinds

    def is_total(column: int) -> bool:
        if kinds[column] == "money":
            return True
        if np.array_equal(profile.numbers(column), profile.numbers(units), equal_nan=True):
            return False
        if profile.slope(column, units, numeric.within) is None:
            return figure_of(numeric.table.headings[units]) == "count"
        return numeric.moves_with(column, units, 0.4)

    found = [c for c in numeric.of_kind(*SOLD[2:]) if c not in prices and is_total(c)]
    found = numeric.plainest([*totals, *found])
    untaxed = [c for c in found if numeric.said(c).has("without") or not numeric.said(c).has("tax")]
    return [column for column in untaxed if kinds[column] != "amount"] or untaxed or found


def _only(numeric: NumericColumns, found: Sequence[int], option: str) -> int:
    """Return the first of some columns, if they do not differ in a way that matters; or ask."""
    sizes = {column: numeric.size(column) for column in found}
    if np.ptp([*sizes.values()]) <= _NOTABLE_GAP * abs(largest := max(sizes.values())):
        return found[0]
    # Lower figures are after discounts and before tax, unless they are so low as to be costs.
    ranked = sorted(found, key=lambda column: (sizes[column] < 0.7 * largest, sizes[column]))
    choices = [numeric.choice(option, column) for column in ranked[:5]]
    text = f"{numeric.table.titles(found)} could each be the {option}"
    raise numeric.ask(text, [*choices, Choice("no price", {"price": "none"})])


def _compare(numeric: NumericColumns, units: int, price: int, taken: int) -> None:
    """Say so if the money taken is not what the price would give, or ask if it is far from that."""
    table, numbers = numeric.table, numeric.profile.numbers
    listed = numbers(units) * numbers(price)
    both = np.isfinite(listed + numbers(taken))
    gap = numbers(taken)[both].sum() / (listed[both].sum() or np.nan) - 1
    ratios = numbers(taken)[both] / np.where(listed[both] == 0, np.nan, listed[both])
    # Discounts lower the money taken, and a tax raises all of it alike.
    is_even = gap > -1 and np.mean(np.abs(ratios / (1 + gap) - 1) < 0.1) > 0.9
    is_tax = 0 < gap < _MOST_TAX and is_even
    is_far = not (-_MOST_DISCOUNT < gap < 0.1 or is_tax or is_scaled(table.headings[taken]))
    if (
        is_far
        and np.isfinite(gap)
        and not numeric.said(taken).unknown
        and numeric.moves_with(taken, units)
    ):
        text = f"{table.title(taken)!r} is {1 + gap:.3g} times what {table.title(price)!r} implies"
        choices = [numeric.choice("revenue", taken), numeric.choice("price", price)]
        # A price may be for a hundred or be capped, but takings that fall short unevenly are wrong.
        choices = choices[:: 1 if is_even or gap > 0 else -1]
        raise numeric.ask(f"{text}, so only one of them gives the price", choices)
    if _NOTABLE_GAP < abs(gap) < _MOST_DISCOUNT:
        table.grid.note(
            "revenue_differs",
            f"{table.title(taken)!r} is {abs(gap):.0%} {'above' if gap > 0 else 'below'} the units "
            f"times {table.title(price)!r}; "
            f"{(revenue := Option('revenue', table.name(taken)))} "
            "takes prices from it instead",
            revenue,
        )
