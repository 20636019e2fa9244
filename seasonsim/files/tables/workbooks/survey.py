"""What python-calamine does not tell about a sheet, and the parts that its formats share.

calamine gives an error or an uncalculated formula as a blank or a zero, and a percentage as a bare
fraction. It does not say what is hidden, and a sheet that reaches too far aborts the process.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from seasonsim.files.tables.cells import column_letters
from seasonsim.files.tables.grid import MAX_CELLS

_BUILT_IN_PERCENTAGES = (9, 10, 67, 68)
# Quoted or escaped text, a character that only pads or fills, and a colour, currency or condition.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
# The binary formats store an error as a number.
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS |= {42: "#N/A"}


class TooFarError(Exception):
    """A sheet reaches so far that its cells would not fit in memory."""


@dataclass
class Survey:
    """Findings about one sheet, whose rows and columns are numbered from 0.

    `texts` holds what to read in place of calamine's value, and `caveat` what was not checked.
    """

    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    percentages: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    height: int = 0
    width: int = 0
    caveat: str = ""

    def reach(self, row: int, column: int) -> None:
        """Take in a filled cell. calamine allocates every cell between it and the corner."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height * self.width > MAX_CELLS:
                raise TooFarError(
                    f"a sheet reaches column {column_letters(self.width - 1)} and row "
                    f"{self.height:,}, past the limit of {MAX_CELLS:,} cells; delete the stray "
                    "cells or save the table as CSV"
                )


def percentage_styles(formats: Sequence[int], codes: Mapping[int, str]) -> set[int]:
    """Return the styles that show 0.25 as 25%, given each one's format and the formats' codes."""
    return {
        style
        for style, number in enumerate(formats)
        if (
            "%" in _LITERAL.sub("", codes[number])
            if number in codes
            else number in _BUILT_IN_PERCENTAGES
        )
    }


def error_text(code: int) -> str:
    """Return the error that a binary workbook stores as this number."""
    return _ERRORS.get(code, "#ERROR!")
