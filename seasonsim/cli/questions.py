"""Doubts about a history: asked at a terminal, and otherwise listed with a line to paste."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from seasonsim.cli.console import tell
from seasonsim.files.history.disambiguation import (
    QuestionsError,
    as_command,
    described,
    questions_error,
)
from seasonsim.files.tables.questions import Choice, Question, with_answer

_Result = TypeVar("_Result")


def answered(
    run: Callable[[Mapping[str, Any]], _Result],
    arguments: Mapping[str, Any],
    command: Sequence[str],
    other_flags: Mapping[str, Any],
) -> _Result:
    """Return what `run` gives once it has no doubt. It is not given `other_flags`."""
    flags = {key: value for key, value in other_flags.items() if value}
    streams = (sys.stdin, sys.stdout, sys.stderr)
    may_ask = "json" not in flags and all(stream and stream.isatty() for stream in streams)
    while True:
        try:
            return run(arguments)
        except QuestionsError as error:
            line = as_command(command, with_answer(arguments, error.answers) | flags)
            doubts = questions_error(error.questions, error.answers, line)
        if not may_ask:
            raise doubts
        for question in doubts.questions:
            try:
                choice = _chosen(question)
            except EOFError:
                raise doubts from None
            arguments = with_answer(arguments, choice.options)
            # The later questions came of the likeliest answer, and another may raise others.
            if choice is not question.choices[0]:
                break
        tell(f"\nThat is:\n{as_command(command, {**arguments, **flags})}\n")


def _chosen(question: Question) -> Choice:
    numbered = {str(number): each for number, each in enumerate(question.choices, start=1)}
    tell(f"\n{question.text}.")
    for number, choice in numbered.items():
        tell(f"  {number}. {described(choice)}")
    while (answer := input("Which? [1] ").strip() or "1") not in numbered:
        tell(f"Give a number from 1 to {len(numbered)}, or press Ctrl-C to stop.")
    return numbered[answer]
