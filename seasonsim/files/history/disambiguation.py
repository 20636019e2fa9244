"""Gathering every doubt about a file into one message, with a reading that is known to work."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from seasonsim.files.tables.questions import (
    Choice,
    Question,
    UnclearError,
    with_answer,
)
from seasonsim.model.command_lines import as_flags, quoted
from seasonsim.model.errors import InputError

_Result = TypeVar("_Result")
_MOST_ATTEMPTS = 40


class QuestionsError(InputError):
    """A file can be read in several ways. `answers` are the options of the likeliest that works."""

    questions: list[Question]
    answers: dict[str, Any]


def read_or_ask(
    read: Callable[[Mapping[str, Any]], _Result],
    options: Mapping[str, Any],
    check: Callable[[_Result], object],
    command: Sequence[str],
) -> _Result:
    """Return what `read` gives, if that raises no doubt.

    Otherwise take the likeliest answer to each doubt, going back on those that lead nowhere, until
    a reading passes `check`. Raises `QuestionsError` with that reading, as the `command` with flags
    or else as keywords; or, if there is none, the error that the likeliest one met.
    """
    pending: list[tuple[list[Question], dict[str, Any]]] = [([], {})]
    failures: list[InputError] = []
    for _ in range(_MOST_ATTEMPTS):
        if not pending:
            break
        questions, answers = pending.pop()
        try:
            result = read(with_answer(options, answers))
            if not questions:
                return result
            check(result)
        except UnclearError as doubt:
            text, choices = doubt.question
            ways = [
                # The choices before this one have failed by the time that it is tried.
                ([*questions, Question(text, choices[at:])], with_answer(answers, choice.options))
                for at, choice in enumerate(choices)
            ]
            pending += [way for way in reversed(ways) if way[1] != answers]
            unanswered = InputError(text)
        except InputError as error:
            if not questions:
                raise
            failures.append(error)
        else:
            line = (
                as_command(command, with_answer(options, answers))
                if command
                else _as_keywords(answers)
            )
            raise questions_error(questions, answers, line)
    raise (failures[0] if failures else unanswered) from None


def questions_error(
    questions: list[Question], answers: dict[str, Any], line: str
) -> QuestionsError:
    """Return the error that lists the questions, and ends with the line that answers them."""
    lines = ["the reading is not certain, so nothing was fitted."]
    for number, (text, choices) in enumerate(questions, start=1):
        lines += ["", f"{number}. {text}. Give:", *(f"     {described(c)}" for c in choices)]
    ending = "This takes the first answer to each, and was checked against the file:"
    error = QuestionsError("\n".join([*lines, "", ending, line]))
    error.questions, error.answers = questions, answers
    return error


def described(choice: Choice) -> str:
    """Return a choice as its flags and its meaning."""
    return f"{as_flags(choice.options)} for {choice.text}"


def command_for(name: str, *paths: Path) -> list[str]:
    """Return a command's first words. No path can then be taken for a flag."""
    return ["seasonsim", name, *(f"./{p}" if str(p).startswith("-") else str(p) for p in paths)]


def as_command(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """Return a whole line to paste."""
    return " ".join([*map(quoted, words), as_flags(options)]).rstrip()


def _as_keywords(answers: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in answers.items())
