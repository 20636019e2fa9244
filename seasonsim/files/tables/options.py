"""The options that settle what a table leaves open."""

from collections.abc import Sequence
from itertools import starmap
from typing import Any, ClassVar, Literal

from pydantic import Field

from seasonsim.files.tables.questions import Choice, Question, UnclearError, as_flags
from seasonsim.model.settings.validation import Settings, Whole


class TableOptions(Settings):
    """How to read any table."""

    _in_scenario: ClassVar[bool] = False

    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark")
    dates: Literal["dmy", "mdy", "ymd", "my", "ym"] | None = Field(
        default=None, description="The order of day, month and year"
    )
    encoding: str | None = Field(default=None, description="Of a text file, such as cp1251")
    header_row: Whole | None = Field(default=None, ge=1, description="The row of headings")

    def spell(self, option: str, value: Any) -> str:
        """Return an option as the user would give it, for a message."""
        if self._in_scenario:
            shown = str(value) if isinstance(value, int) else f'"{value}"'
            return f"{{ path = ..., {option} = {shown} }} in the scenario"
        return as_flags({option: value})

    def ask(self, text: str, choices: Sequence[Choice]) -> UnclearError:
        """Return the error that states a doubt, and the options that would each settle it."""
        ways = [
            f"{' '.join(starmap(self.spell, choice.options.items()))} for {choice.text}"
            for choice in choices
        ]
        error = UnclearError(f"{text}. Give {', or '.join(ways)}")
        error.question = Question(text, choices)
        return error


class NamedTable(TableOptions):
    """A table that a scenario names."""

    _in_scenario: ClassVar[bool] = True

    path: str
    sheet: str | int | None = Field(default=None, description="A sheet's name, or its number")


class NamedHistory(NamedTable):
    """A scenario's table of past seasons."""

    missing: str | tuple[str, ...] = Field(default=(), description="More signs for no figure")


class NamedEntries(NamedTable):
    """A scenario's table of markets or of products."""

    columns: dict[str, str] = Field(default={}, description="The heading of each field")
    ignore: tuple[str, ...] = Field(default=(), description="Headings to leave out")
