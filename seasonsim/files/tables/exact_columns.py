"""The fields of a market that are read only under their exact heading.

A spreadsheet may well have a column about growth that was never meant as a setting. So these have
no synonyms, and the user is always told what was read and how to leave it out.
"""

import re
from collections.abc import Sequence

from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.table import Table
from seasonsim.files.tables.vocabulary import bare
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.settings.market import LIFETIME, OWN_SETTINGS, SERVICE
from seasonsim.model.text import listing

EXACT_FIELDS = (*OWN_SETTINGS, *SERVICE, *LIFETIME)
_YES = re.split(" ", "yes y true t 1 1.0 x ✓ ✔ ☑ ja oui si sí sim wahr vrai")
_NO = re.split(" ", "no n false f 0 0.0 ☐ nein nee non não falsch faux")
_LOST = ["lost", "lose", "lost sale", "lost sales"]
_EXPEDITED = ["expedite", "expedited", "expediting"]
# The fields that hold one of a few words, with what each word means.
CHOICES: dict[str, dict[str, bool | str]] = {
    "must_serve": {word: word in _YES for word in _YES + _NO},
    "shortage": {word: "lost" if word in _LOST else "expedite" for word in _LOST + _EXPEDITED},
}
_WANTED = {"must_serve": "yes or no", "shortage": "lost or expedite"}


def ignoring(heading: str) -> Option:
    """Return the option that leaves a column out."""
    return Option("ignore", [heading], "table")


def exact_columns(table: Table, free: Sequence[int]) -> dict[str, int]:
    """Return the column of each of these fields that the table has among its `free` columns."""
    found = {}
    for field in EXACT_FIELDS:
        alike = [c for c in free if bare(table.headings[c]) == bare(field)]
        if alike and not (alike := [column for column in alike if _suits(table, column, field)]):
            table.grid.note(
                "column_unreadable",
                f"did not read {field}, since its column must hold {_WANTED.get(field, 'numbers')}",
            )
        exact = [column for column in alike if table.headings[column] == field]
        if len(exact) > 1:
            place = table.grid.place(table.header)
            raise InputError(f"{place}: more than one column is headed {field!r}; keep one")
        if exact:
            found[field] = exact[0]
        elif alike:
            table.grid.note(
                "column_not_exact",
                f"did not read {table.title(alike[0])!r} as each market's own {field}; for that, "
                f"head it exactly {field!r}",
            )
    if found:
        first, several = next(iter(found)), len(found) > 1
        what = f"columns {listing(map(repr, found), most=9)}" if several else f"column {first!r}"
        table.grid.note(
            "own_settings_read",
            f"read the {what} as each market's own {'settings' if several else first}; to leave "
            f"{'one' if several else 'it'} out, give {ignoring(first)}",
            ignoring(first),
            weight="background",
        )
    return found


def read_choices(table: Table, column: int, field: str) -> list[bool | str | None]:
    """Return what each cell of a column of words means, or None where it is blank."""
    words = [_word(cell) for cell in table.cells([column])]
    for row, word in enumerate(words):
        if word and word not in CHOICES[field]:
            raise InputError(
                f"{table.place(row, column)}: {word!r:.60} is not {_WANTED[field]}; give one of "
                "those, or leave it blank"
            )
    return [CHOICES[field].get(word) for word in words]


def _word(cell: str) -> str:
    return tidy(cell).casefold().replace("_", " ").strip(" .-\u2013\u2014\ufe0f")


def _suits(table: Table, column: int, field: str) -> bool:
    """Whether a column holds any of a field's words, mostly numbers or nothing."""
    if field in LIFETIME:
        return True  # A cell that is no date is refused when it is read.
    if field in CHOICES:
        words = set(map(_word, table.cells([column]))) - {""}
        return not words or not words.isdisjoint(CHOICES[field])
    cells = [cell for cell in table.cells([column]) if not is_missing(cell)]
    firsts = [re.split(r"[;|]|,? ", tidy(cell).strip("[] "))[0] for cell in cells]
    figures = sum(
        is_number(cell) or all(map(is_number, first.split(",")))
        for cell, first in zip(cells, firsts, strict=True)
    )
    return 2 * figures >= len(cells)
