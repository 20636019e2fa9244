"""A doubt about how to read a file, with the options that would settle it."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from seasonsim.model.errors import InputError


class Choice(NamedTuple):
    """One way to read a file: in words, and as options."""

    text: str
    options: Mapping[str, Any]


class Question(NamedTuple):
    """A doubt, with its place. The likeliest of its choices comes first."""

    text: str
    choices: Sequence[Choice]


class UnclearError(InputError):
    """A file can be read in more than one way."""

    question: Question


def with_answer(options: Mapping[str, Any], answer: Mapping[str, Any]) -> dict[str, Any]:
    """Return options with more added. Conditions and exclusions add to those that are there."""
    merged = {**options, **answer}
    for key in ("where", "without"):
        if options.get(key) and key in answer:
            merged[key] = {**options[key], **answer[key]}
    if (earlier := options.get("exclude")) and "exclude" in answer:
        merged["exclude"] = [*_each(earlier), *answer["exclude"]]
    return merged


def _each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def as_flags(options: Mapping[str, Any]) -> str:
    """Return keywords as the flags of the command line, ready to paste."""
    return " ".join(flag for key, value in options.items() for flag in _flags(key, value))


def _flags(key: str, value: Any) -> Iterator[str]:
    flag = f"--{key.replace('_', '-')}"
    if isinstance(value, bool):
        yield flag if value else {"absent_as_zero": "--absent-as-missing"}.get(key, f"--no-{key}")
        return
    if isinstance(value, Mapping):
        value = [f"{column}={each}" for column, kept in value.items() for each in _each(kept)]
    if key == "exclude" and not any("," in name for name in _each(value)):
        value = ",".join(_each(value))
    for each in _each(value):
        text = f"{each:.15g}" if isinstance(each, float) else str(each)
        yield f"{flag}{'=' if text.startswith('-') else ' '}{quoted(text)}"


def quoted(word: str) -> str:
    """Quote a word for a shell. Double quotes, where they are safe, work on Windows too."""
    if re.fullmatch(r"[\w/][\w./:-]*|\./[\w./-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'
