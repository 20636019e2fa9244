"""Names and lists in messages, safe to print."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to `word`, or else lists the choices."""
    known = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), known, n=1)
    if nearest:
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from {listing(known.values(), most=20)}." if known else "There are none."


def listing(names: Iterable[str], most: int = 5) -> str:
    """Join names for a sentence, counting those past the first `most`."""
    items = list(names)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def printable(text: str, keep: str = "") -> str:
    """Return text with control characters spelt out, so that it cannot drive a terminal.

    These include the characters that reorder or break the rest of a line.
    """
    return _CONTROL.sub(lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text)
