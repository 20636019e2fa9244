"""The options that settle what a table leaves open."""

from typing import ClassVar, Literal

from pydantic import Field

from seasonsim.model.settings.validation import Settings, Whole


class TableOptions(Settings):
    """How to read any table."""

    _in_scenario: ClassVar[bool] = False

    sheet: str | int | None = Field(default=None, description="A sheet's name, or its number")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark")
    dates: Literal["dmy", "mdy", "ymd", "my", "ym"] | None = Field(
        default=None, description="The order of day, month and year"
    )
    encoding: str | None = Field(default=None, description="Of a text file, such as cp1251")
    header_row: Whole | None = Field(default=None, ge=1, description="The row of headings")

    def spell(self, option: str, value: str | int) -> str:
        """Return an option as the user would give it, for a message."""
        shown = str(value) if isinstance(value, int) else f'"{value}"'
        if self._in_scenario:
            return f"{{ path = ..., {option} = {shown} }} in the scenario"
        return f"--{option.replace('_', '-')} {value if str(value).isalnum() else shown}"


class NamedTable(TableOptions):
    """A table that a scenario names."""

    _in_scenario: ClassVar[bool] = True

    path: str


class NamedHistory(NamedTable):
    """A scenario's table of past seasons."""

    missing: str | tuple[str, ...] = Field(default=(), description="More signs for no figure")


class NamedEntries(NamedTable):
    """A scenario's table of markets or of products."""

    columns: dict[str, str] = Field(default={}, description="The heading of each field")
    ignore: tuple[str, ...] = Field(default=(), description="Headings to leave out")
