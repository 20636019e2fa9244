"""The names of the months, which Babel has in every language."""

from functools import cache

from babel import Locale

from seasonsim.files.tables.cells import folded

# People cut these languages' months to three or four letters, whatever the standard says.
_SHORTENED = ("en", "pt", "es", "de", "de_AT", "fr", "it", "nl")
_OTHERS = ("sv", "da", "nb", "fi", "pl", "cs", "hu", "ro", "tr", "el", "ru", "uk")
_CUSTOMARY = {"maerz": 3, "maer": 3, "mae": 3, "mrz": 3}


def month_named(word: str) -> int | None:
    """Return the number of the month that a folded word names. Earlier languages prevail."""
    # Loading a language takes time, and most files need only the first.
    found = (_months(language).get(word) for language in (*_SHORTENED, *_OTHERS))
    return _CUSTOMARY.get(word) or next(filter(None, found), None)


@cache
def _months(language: str) -> dict[str, int]:
    names = [
        (folded(name), month)
        for context in Locale.parse(language).months.values()
        for width in ("wide", "abbreviated")
        for month, name in context[width].items()
    ]
    if language in _SHORTENED:
        names += [(name[:length], month) for name, month in names for length in (3, 4)]
    months = dict(names)
    # A short form may fit two months, as "jui" does in French.
    clashing = {name for name, month in names if months[name] != month}
    return {name: month for name, month in months.items() if name not in clashing}
