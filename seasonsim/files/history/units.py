"""Which column of a long table counts what was sold."""

from collections.abc import Sequence
from itertools import permutations, product

import numpy as np

from seasonsim.files.history.numeric_columns import NumericColumns
from seasonsim.files.tables.questions import Choice
from seasonsim.files.tables.vocabulary import SOLD
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option

# As the units, this counts each row as one.
ROWS = "rows"
_EACH_ROW = Choice("one unit sold on each row", {"units": ROWS})
# Money over a count is a price if it scatters no more than this within a product.
_STEADY = 0.02
_VAGUE = {"other", "identifier", "plain", "total"}


def choose_units(numeric: NumericColumns) -> int:
    """Return the column of units: a count if there is one, and otherwise money; or ask."""
    profile, of_kind, within = numeric.profile, numeric.of_kind, numeric.within
    backed = [
        column
        for column in of_kind(*SOLD[:4], None)
        if any(_is_count_of(numeric, column, *pair) for pair in numeric.factors(column))
    ]
    totals = {third for _, _, third in numeric.products}
    # What never changes within a market, such as its floor area, is not its sales.
    unknown = [c for c in of_kind(None) if not (within and profile.follows(c, within))]
    money, vague = numeric.plainest(of_kind("money")), numeric.plainest(of_kind("amount"))
    if money:
        unknown = [c for c in unknown if any(numeric.moves_with(each, c) for each in money)]
    found = numeric.narrowed(
        [column for column in of_kind("count") if column in backed]
        or numeric.plainest(of_kind("count"))
        or backed
        or [column for column in of_kind("volume", "sales") if column not in totals]
        or [c for c in unknown if any(_gives_a_price(numeric, each, c) for each in money)]
        or [column for column in vague if not (numeric.said(column).unknown or money)]
        or [*money, *vague, *unknown]
        or [
            c
            for c in of_kind(None, "identifier")
            if numeric.table.headings[c] and numeric.said(c).tags <= {"plain"}
        ]
        or [column for column in of_kind("other", "identifier") if _is_countable(numeric, column)]
    )
    if len(found) == 1 and found[0] not in backed and not profile.has_orders:
        # A count that never changes, beside sales that do, may be the size of a pack.
        varied = [c for c in of_kind("volume", "sales") if not profile.follows(c, within)]
        if varied and profile.follows(found[0], within) and profile.numbers(found[0]).max() > 1:
            choices = [numeric.choice("units", column) for column in (varied[0], *found)]
            raise numeric.ask(f"{numeric.table.title(found[0])!r} never changes", choices)
    if len(found) != 1:
        raise which_units(numeric, found)
    return found[0]


def _is_countable(numeric: NumericColumns, column: int) -> bool:
    """Whether a column such as Visitors or Weight could be what was sold."""
    profile = numeric.profile
    is_label = profile.is_numbering(column) or profile.follows(column, numeric.within)
    return numeric.said(column).tags - _VAGUE == {"countable"} and not is_label


def _gives_a_price(numeric: NumericColumns, money: int, count: int) -> bool:
    profile = numeric.profile
    prices = profile.numbers(money) / np.where(
        profile.numbers(count) > 0, profile.numbers(count), np.nan
    )
    return profile.is_whole(count) and profile.scatter(prices, numeric.within) < _STEADY


def _is_count_of(numeric: NumericColumns, column: int, other: int, total: int) -> bool:
    """Whether, of two columns whose product is a third, this one is the count."""
    profile, kinds = numeric.profile, numeric.kinds
    # A column that has no kind is the price or the revenue that the user named.
    beside = kinds.get(other, "price")
    if kinds.get(total) in ("other", "count") or beside in ("other", *SOLD[:3]):
        return False
    if kinds[column] in SOLD[:3] or beside in ("price", "cost", "money"):
        return True
    # A count is whole, and a price is steady.
    mine, theirs = (
        (profile.is_whole(c), profile.scatter(profile.numbers(c), numeric.within))
        for c in (column, other)
    )
    return mine > theirs


def which_units(numeric: NumericColumns, found: Sequence[int]) -> InputError:
    """Return the question of which column holds the units."""
    table, kinds, profile = numeric.table, numeric.kinds, numeric.profile
    if not found:
        every = table.titles(range(len(table.headings)), 12)
        text = f"no column counts what was sold, among {every}"
        cells = profile.count(*numeric.period, *numeric.within)
        if cells == len(profile.sample.rows) and not profile.has_orders:
            remedy = (
                "Export the sales again with their quantities, or name a column with "
                f"{Option('units')}"
            )
            return table.grid.lacks(table.header, f"{text}. {remedy}")
        return numeric.ask(text, [_EACH_ROW])

    def rank(column: int) -> tuple[float, ...]:
        kind = kinds[column]
        return (
            kind not in SOLD,
            kind not in SOLD[:3],
            numeric.said(column).has("tax"),
            -numeric.size(column),
        )

    ranked = sorted(found, key=rank)[:6]
    choices = [numeric.choice("units", column) for column in ranked]
    for count, total in permutations(ranked, 2):
        is_count = kinds[count] in (*SOLD[:3], None) and profile.is_whole(count)
        if (
            is_count
            and 10 * numeric.size(count) < numeric.size(total)
            and numeric.moves_with(total, count)
        ):
            both = {"units": table.name(count), "revenue": table.name(total)}
            is_likeliest = kinds[count] is not None or kinds[total] is None
            choices.insert(not is_likeliest, Choice("a count and the money for it", both))
            break
    if profile.has_orders and not numeric.of_kind(*SOLD[:3]):
        is_priced = bool(numeric.of_kind("price"))
        choices.insert(0 if is_priced else len(choices), _EACH_ROW)
    return numeric.ask(f"{table.titles(found)} could each be the units", choices)


def units_from_money(
    numeric: NumericColumns, price: int | None, revenue: int | None
) -> tuple[int, int] | None:
    """Return a price and a revenue from which the units follow, where nothing counts them."""
    of_kind, numbers = numeric.of_kind, numeric.profile.numbers
    if of_kind("count", "volume") or numeric.products:
        return None
    if price is not None and revenue is not None:
        return None if of_kind("sales", "amount", None) else (price, revenue)
    prices = numeric.plainest(of_kind("price"))[:3] if price is None else [price]
    totals = of_kind("money", "amount", "sales")[:5] if revenue is None else [revenue]
    for each, total in product(prices, totals):
        seen = (numbers(each) > 0) & (numbers(total) > 0)
        paid, ratios = numbers(each)[seen], numbers(total)[seen] / numbers(each)[seen]
        # A count in round tens or hundreds divides by a round price too.
        is_telling = numeric.kinds.get(total, "money") == "money" or (1000 % paid > 1e-6).any()
        is_whole = np.abs(ratios - np.rint(ratios)) < 0.003
        if len(ratios) > 3 and is_telling and is_whole.mean() >= 0.95:
            return each, total
    return None
