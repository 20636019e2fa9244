"""The options that settle what a table leaves open."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

from pydantic import Field

from seasonsim.files.tables.questions import Choice, Question, UnclearError
from seasonsim.model.options import Option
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

    def option(self, key: str, value: Any = None) -> Option:
        """Return one of these options, for a message to offer."""
        return Option(key, value, "table" if self._in_scenario else "call")

    def ask(self, text: str, choices: Sequence[Choice]) -> UnclearError:
        """Return the error that states a doubt, and the options that would each settle it."""
        ways = [
            " and ".join(str(self.option(*each)) for each in choice.options.items())
            + f" for {choice.text}"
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
    """A scenario's table of markets, of products or of goods."""

    columns: dict[str, str] = Field(default={}, description="The heading of each field")
    ignore: tuple[str, ...] = Field(default=(), description="Headings to leave out")


class NamedBalances(NamedEntries):
    """A scenario's table of debtors or of creditors."""

    side: Literal["debtors", "creditors"] | None = Field(
        default=None, description="Whether its sums are owed to the firm, or by it"
    )
