"""Phrases that several reports share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import floor, log10

from seasonsim.model.text import listing
from seasonsim.reporting.toolkit.document import Table
from seasonsim.studies.common.wording import money

SIMULATION = (
    "Each future is one run of the firm, day by day: it plans, orders, meets demand and closes its "
    "books each season. It fails when cash is past its credit limit, or on a fatal run of "
    "losses. Every policy faces the same futures. Intervals are 95%: Wilson's for shares of firms, "
    "and paired for differences. They cover sampling error only, not error in the inputs."
)
# Names for the kinds that need no glossary.
PLAIN_NAMES = {
    "snp": "most-profit",
    "ra": "limited-risk",
    "rm": "least-risk",
    "cvar": "poor-season",
    "survival": "cash-watching",
    "usual": "usual",
    "fixed": "fixed",
}
AIMS = {
    "snp": "most expected profit",
    "ra": "most profit within a limit on risk",
    "rm": "least risk in each season",
    "cvar": "most profit in the poorest seasons",
    "survival": "adapts to cash and losses",
    "fixed": "a plan that you gave",
    "usual": "every market, and the forecast plus a cover",
    "custom": "your own rule",
}


def under(stress: str | None) -> str:
    """Return the words that add a stress to a title, if there is one."""
    return f" under the stress \u201c{stress}\u201d" if stress else ""


def titled_under(stress: str | None, table: Table) -> Table:
    """Return a table whose title names the stress, if there is one."""
    return replace(table, title=table.title + under(stress))


def said_under(stress: str | None, sentence: str) -> str:
    """Return a sentence that names the stress, if there is one. It must not begin with a name."""
    if not stress:
        return sentence
    return f"Under the stress \u201c{stress}\u201d, {sentence[0].lower()}{sentence[1:]}"


def about(value: float, currency: str = "") -> str:
    """Write a sum of money that has no interval, to two significant digits."""
    return money(round(value, 1 - floor(log10(abs(value)))) if value else 0, currency)


def spread(subject: str, figures: Mapping[str, tuple[float, str]], everyone: int = 0) -> str:
    """Return a sentence on how a figure differs between policies.

    `figures` has each policy's value and its text, by name. `everyone` is the number of policies in
    the study, if some have no figure.
    """
    low, high = (pick(figures.values())[1] for pick in (min, max))
    if low == high:
        return f"{subject} is {low} under {under_which(list(figures), everyone or len(figures))}"
    ends = [
        f"{end} ({listing((name for name, (_, text) in figures.items() if text == end), most=3)})"
        for end in (low, high)
    ]
    return f"{subject} ranges from {ends[0]} to {ends[1]}"


def under_which(names: Sequence[str], everyone: int) -> str:
    """Return "the snp policy" or the like, or "every policy" if all `everyone` are named."""
    if len(names) == everyone > 1:
        return "every policy"
    return f"the {listing(names, most=4)} {'policy' if len(names) == 1 else 'policies'}"
