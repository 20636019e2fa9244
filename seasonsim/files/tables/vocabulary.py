"""What a heading says of its column, in the languages of `vocabulary.toml`."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.numbers import is_money

_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|\uff08.*?\uff09")
_CODE = re.compile(r"[(\[]([A-Z]{3})[)\]]")
_ACRONYM_END = re.compile(r"(?<=[A-Z])(?=[A-Z][a-z]{2})")
_CURRENCY = re.compile(r"[$€£¥₩₽₹円元]|\b(?:USD|EUR|GBP|JPY|CNY|BRL|CHF)\b|\(원\)")
# Chinese, Japanese and Korean, as `folded` leaves them. Their words have no spaces between them.
_UNSPACED = re.compile(r"[\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff]")
_LONGEST_WORD, _LONGEST_PHRASE, _MOST_WORDS = 24, 3, 30
# A compound is known by its last part alone only if that is long enough not to be chance.
_SHORTEST_ENDING = 5
_ENDINGS = frozenset(["count", "price", "money", "date"])
# The short words that may stand inside a compound, as in ORDERNO and Verkaufspreis.
_SHORT = ("id", "no", "nr", "s", "n")
_PRINCIPAL = (
    *("count", "sales", "volume", "price", "money", "amount"),
    *("market", "outlet", "place", "customer", "product"),
    *("day", "week", "month", "quarter", "year", "date", "period"),
)
# The kinds of figure that may be what was sold, from the surest count to the surest money.
SOLD = ("count", "volume", "sales", "amount", "money")
DOCUMENTS = ("sale", "unsure", "refund", "no_sale")


class Meaning(NamedTuple):
    """What a heading's words tell, and those of its words that tell nothing."""

    tags: frozenset[str]
    unknown: tuple[str, ...]

    def has(self, *tags: str) -> bool:
        """Whether the heading tells any of these."""
        return not self.tags.isdisjoint(tags)


@cache
def _words(section: str) -> dict[str, frozenset[str]]:
    text = files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")
    words: dict[str, frozenset[str]] = {}
    for tag, listed in tomllib.loads(text)[section].items():
        for word in map(folded, listed.split()):
            words[word] = words.get(word, frozenset()) | {tag}
    return words


def bare(heading: str) -> str:
    """Return a heading's words, without a unit or a remark in brackets."""
    # In a pivot table's corner, what follows a backslash heads the row and not the column.
    return folded(_ASIDE.sub(" ", heading).partition("\\")[0]) or folded(heading)


def tags_of(word: str) -> frozenset[str]:
    """Return what one of the words of `words_of` tells."""
    return _words("headings").get(word, frozenset())


def cell_says(cell: str, *tags: str) -> bool:
    """Whether a cell holds a word of one of these kinds, such as a means of payment."""
    return not _words("cells").get(folded(cell), frozenset()).isdisjoint(tags)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """Split a heading into phrases and words, even where they run on as in PRICEEACH."""
    known, words = _words("headings"), list[str]()
    tokens = [
        word
        for token in bare(_ACRONYM_END.sub(" ", heading)).split()[:_MOST_WORDS]
        for word in _parted(token)
    ]
    while tokens:
        sizes = range(min(_LONGEST_PHRASE, len(tokens)), 1, -1)
        size = next((size for size in sizes if " ".join(tokens[:size]) in known), 1)
        words.append(" ".join(tokens[:size]))
        del tokens[:size]
    return tuple(words)


def _parted(token: str) -> list[str]:
    known = _words("headings")
    if token in known or len(token) > 3 * _LONGEST_WORD:
        return [token]
    if _UNSPACED.search(token):
        return _longest_matches(token)
    # The fewest known words that spell each beginning of the token.
    spelt: dict[int, list[str]] = {0: []}
    for end in range(1, len(token) + 1):
        ways = [
            [*spelt[start], word]
            for start in spelt
            if (word := token[start:end]) in known and (len(word) > 2 or (start and word in _SHORT))
        ]
        if ways:
            spelt[end] = min(ways, key=len)
    if words := spelt.get(len(token)):
        return words
    for start in range(3, len(token) - _SHORTEST_ENDING + 1):
        if tags_of(token[start:]) & _ENDINGS and not token.endswith("count"):
            return [token[:start], token[start:]]
    return [token]


def _longest_matches(token: str) -> list[str]:
    known, words, unknown = _words("headings"), [], ""
    while token:
        beginnings = (token[:size] for size in range(min(len(token), _LONGEST_WORD), 0, -1))
        word = next((each for each in beginnings if each in known), "")
        if word and (len(word) > 1 or _UNSPACED.match(word)):
            words += [unknown, word]
            unknown, token = "", token[len(word) :]
        else:
            unknown, token = unknown + token[0], token[1:]
    return [word for word in (*words, unknown) if word]


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    """Return what a heading tells. Of a remark in brackets, only a count or a currency counts."""
    words = words_of(heading)
    tags = set[str]().union(*map(tags_of, words))
    for aside in _ASIDE.findall(heading):
        tags |= set[str]().union(*map(tags_of, words_of(aside[1:-1]))) & {"count", "money"}
    is_priced = _CURRENCY.search(heading) or any(is_money(f"1 {x}") for x in _CODE.findall(heading))
    if is_priced and tags - {"plain"}:
        tags = (tags - {"count"}) | {"money"}
    if "#" in heading:
        tags.add("identifier")
    if "%" in heading:
        tags.add("other")
    return Meaning(frozenset(tags), tuple(word for word in words if not tags_of(word)))


def figure_of(heading: str) -> str | None:
    """Return what kind of figure a heading names, if it says.

    That is a "count", a "price", "money" taken, a "cost", an "identifier" or some "other" figure;
    or "sales", "volume" or "amount", which may each be a count or money.
    """
    said = meaning(heading)
    if said.has("cost"):
        return "cost"
    if said.has("other", "tax") and not said.has("with", "without"):
        return "other"
    if said.has("price"):
        return "money" if said.has("total") and not said.has("each") else "price"
    if said.has("identifier", "detail") and not said.has("count", "volume", "money"):
        return "other" if "of" in words_of(heading) else "identifier"
    if said.has("each") and said.has("money", "amount") and not said.has("sales"):
        return "price"
    if said.has("amount") and said.has("sales"):
        return "money"
    kinds = ("count", "money", "volume", "sales", "amount")
    return next((kind for kind in kinds if said.has(kind)), "amount" if said.has("total") else None)


def grouping_of(heading: str) -> str | None:
    """Return what a column of names groups rows by, if its heading says."""
    said = meaning(heading)
    if kind := next(filter(said.has, ("payment", "status", "currency", "detail", "person")), None):
        return kind
    if said.has("type", "category", "channel") and said.has("customer", "outlet", "order", "sales"):
        return "channel"
    if said.has("type") and said.has("product"):
        return "category"
    kinds = ("category", "market", "outlet", "place", "channel", "customer", "product", "measure")
    kind = next(filter(said.has, (*kinds, "order")), None)
    if kind is None and said.has("other", "later", "tax"):
        return "detail"
    return kind or next(filter(said.has, ("type", "name", "identifier")), None)


def is_usual(heading: str) -> bool:
    """Whether a cell is made of nothing but the usual words of headings."""
    said = meaning(heading)
    return not said.unknown and said.has(*_PRINCIPAL)
