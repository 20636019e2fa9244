"""An option that a message offers, which each front end words as a keyword, a flag or a field."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

from seasonsim.model.command_lines import as_flags


@dataclass(frozen=True)
class Option:
    """Something that the user can set. As text, it is in the words of the front end in use.

    Attributes
    ----------
    option, value
        Its key, such as "season_length" or "terms.invoice_every"; and a value, if one is known.
    of
        Whether it is a keyword of the function called, a setting of the scenario, or an option of a
        table that the scenario names.
    """

    option: str
    value: Any = None
    of: Literal["call", "scenario", "table"] = "call"

    def __str__(self) -> str:
        return _wording.get()(self)


def as_keyword(option: Option) -> str:
    """Word an option for a Python program."""
    if option.of != "call":
        return _in_a_file(option)
    return f"`{option.option}`" if option.value is None else f"{option.option}={option.value!r}"


def as_flag(option: Option) -> str:
    """Word an option for the command line."""
    return as_flags({option.option: option.value}) if option.of == "call" else _in_a_file(option)


def _in_a_file(option: Option) -> str:
    section, _, setting = option.option.rpartition(".")
    if option.value is not None:
        setting += f" = {json.dumps(option.value, ensure_ascii=False)}"
    if option.of == "table":
        return f"{{ path = ..., {setting} }} in the scenario"
    return f"{setting} under [{section}]" if section else setting


_wording: ContextVar[Callable[[Option], str]] = ContextVar("wording", default=as_keyword)


def with_command(text: str, otherwise: str = "") -> str:
    """Return words that name a command, unless the front end in use has no command line."""
    return text if _wording.get() in (as_keyword, as_flag) else otherwise


@contextmanager
def worded(wording: Callable[[Option], str]) -> Iterator[None]:
    """Word the options of every notice and error that arises within, as a front end needs."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)
