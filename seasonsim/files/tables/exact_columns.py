"""The fields of a market that are read only under their exact heading.

A spreadsheet may well have a column about growth that was never meant as a setting. So these have
no synonyms, and the user is always told what was read and how to leave it out.
"""

import re
from collections.abc import Sequence

from seasonsim.files.tables.cells import tidy
from seasonsim.files.tables.headings import bare
from seasonsim.files.tables.numbers import is_missing, is_number
from seasonsim.files.tables.table import Table
from seasonsim.model.errors import InputError
from seasonsim.model.settings.market import OWN_SETTINGS

EXACT_FIELDS = OWN_SETTINGS


def how_to_ignore(heading: str) -> str:
    """Return the words that tell a user how to leave a column out."""
    return f'give {{ path = ..., ignore = ["{heading}"] }} in the scenario'


def exact_columns(table: Table, free: Sequence[int]) -> dict[str, int]:
    """Return the column of each of these fields that the table has among its `free` columns."""
    found = {}
    for field in EXACT_FIELDS:
        alike = [c for c in free if bare(table.headings[c]) == bare(field)]
        alike = [column for column in alike if _has_figures(table, column)]
        exact = [column for column in alike if table.headings[column] == field]
        if len(exact) > 1:
            place = table.grid.place(table.header)
            raise InputError(f"{place}: more than one column is headed {field!r}; keep one")
        if exact:
            found[field] = exact[0]
            table.grid.note(
                f"read the column {field!r} as each market's own {field}; to leave it out, "
                f"{how_to_ignore(field)}"
            )
        elif alike:
            table.grid.note(
                f"did not read {table.title(alike[0])!r} as each market's own {field}; for that, "
                f"head it exactly {field!r}"
            )
    return found


def _has_figures(table: Table, column: int) -> bool:
    """Whether most of a column's cells start with a number, unlike "high" and "low"."""
    cells = [cell for cell in table.cells([column]) if not is_missing(cell)]
    firsts = [re.split(r"[;|]|,? ", tidy(cell).strip("[] "))[0] for cell in cells]
    figures = sum(
        is_number(cell) or all(map(is_number, first.split(",")))
        for cell, first in zip(cells, firsts, strict=True)
    )
    return bool(figures) and 2 * figures >= len(cells)
