"""Cells whose value is unknown: a spreadsheet's errors, and formulas that were never calculated."""

import re

from seasonsim.files.tables.cells import tidy

# Stands for a formula with no result. It looks like an error, so it is refused wherever one is.
UNCALCULATED = "#UNCALCULATED!"
# #N/A and #DIV/0!, as spreadsheets write them in various languages.
_GAP = re.compile(
    r"#(?:n/[abdv]!?|n/a (?:n/a|invalid .+|field .+|requesting .+)"
    r"|nv|i/t|\u043d/\u0434|saknas!|puuttuu!|yok|hiányzik|není_k_dispozici"
    r"|¡?\w+/0!|dělení_nulou!|zéróosztó!)",
    re.IGNORECASE,
)
# Translations are too many to list. They are in capitals, which a name such as #Winning! is not.
_TRANSLATED = re.compile(r"#[¡¿]?[^\W\d][\w/ .-]* ?[!?]")
_OTHER = re.compile(
    r"#{2,}|#(?:ref|value|name|num|null|spill|calc|error)[!?]?|#getting_data"
    r"|(?:err|erro|error|errore|erreur|fehler|fout) ?: ?[5-7]\d\d",
    re.IGNORECASE,
)


def is_error(cell: str) -> bool:
    """Whether a cell holds an error value, or a formula that was never calculated."""
    if "#" not in cell and ":" not in cell:
        return False
    text = tidy(cell)
    is_translated = text == text.upper() and _TRANSLATED.fullmatch(text)
    return bool(is_translated or _OTHER.fullmatch(text) or _GAP.fullmatch(text))


def is_gap(cell: str) -> bool:
    """Whether a cell holds one of the two errors that usually just mean "no figure"."""
    return _GAP.fullmatch(tidy(cell)) is not None


def explain(cell: str) -> str:
    """Say what is wrong with a cell for which `is_error` holds, and what to do about it."""
    if (text := tidy(cell)) == UNCALCULATED:
        # LibreOffice keeps a placeholder of 0 unless it is told to recalculate.
        return (
            "holds a formula that was never calculated; open and save it in a spreadsheet (in "
            "LibreOffice, press Ctrl+Shift+F9 before saving)"
        )
    if not text.strip("#"):
        return f"{text!r:.60} hides the value; widen the column and export the table again"
    return f"{text!r:.60} is a spreadsheet's error; mend the formula or type the value"
