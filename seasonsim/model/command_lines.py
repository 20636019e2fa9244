"""Commands and flags, written so that they can be pasted into the user's shell."""

import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any


def quoted(word: str) -> str:
    """Quote a word for a shell. Double quotes, where they are safe, work in all of them."""
    if re.fullmatch(r"[\w/][\w./:-]*|\./[\w./-]+|--[\w./:=-]+", word):
        return word
    if sys.platform == "win32":
        # cmd.exe passes single quotes on. Backslashes count only before a double quote.
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'


def joined(words: Iterable[str]) -> str:
    """Return some words as one line."""
    return " ".join(map(quoted, words))


def as_flags(options: Mapping[str, Any]) -> str:
    """Return keywords as flags. One whose value is None is only named."""
    return " ".join(flag for key, value in options.items() for flag in _flags(key, value))


def each_of(value: Any) -> list[Any]:
    """Return the values of an option that takes one or several."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _flags(key: str, value: Any) -> Iterator[str]:
    flag = f"--{key.replace('_', '-')}"
    if value is None or value is True:
        yield flag
        return
    if value is False:
        yield {"absent_as_zero": "--absent-as-missing"}.get(key, f"--no-{key}")
        return
    if isinstance(value, Mapping):
        value = [f"{column}={each}" for column, kept in value.items() for each in each_of(kept)]
    if key == "exclude" and not any("," in name for name in each_of(value)):
        value = ",".join(each_of(value))
    for each in each_of(value):
        text = f"{each:.15g}" if isinstance(each, float) else str(each)
        yield f"{flag}{'=' if text.startswith('-') else ' '}{quoted(text)}"
