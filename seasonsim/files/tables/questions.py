"""A doubt about how to read a file, with the options that would settle it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from seasonsim.model.command_lines import each_of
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
        merged["exclude"] = [*each_of(earlier), *answer["exclude"]]
    return merged
