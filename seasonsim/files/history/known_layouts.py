"""The published layouts of programs' exports, which are data: ours, and the user's own."""

import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from seasonsim.files.tables.cells import folded
from seasonsim.files.tables.table import Table
from seasonsim.files.toml_text import read_toml
from seasonsim.model.errors import InputError
from seasonsim.model.options import Option
from seasonsim.model.settings.validation import Name, Settings, problem
from seasonsim.model.text import listing

_MOST, _PLAIN = 0.65, ("Product", "Product name", "Item", "Item name")
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class KnownLayout(Settings):
    """One program's export. docs/exports.md explains each key."""

    name: Name
    source: str = ""
    headings: Texts
    unless: Texts = ()
    period: Texts
    units: Texts
    refund_units: Texts = ()
    market: Texts = ()
    product: Texts = ()
    price: Texts = ()
    revenue: Texts = ()
    discount: Texts = ()
    percent_off: Texts = ()
    order: Texts = ()
    order_discount: Texts = ()
    order_total: Texts = ()
    keep: dict[str, Texts] = {}  # noqa: RUF012
    leave_out: dict[str, Texts] = {}  # noqa: RUF012
    refunds: dict[str, Texts] = {}  # noqa: RUF012
    part_refunds: dict[str, Texts] = {}  # noqa: RUF012
    rows: Literal["lines", "continued", "grouped", "baskets", "summary"] = "lines"
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    undated: str | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.order and (self.rows == "continued" or self.order_discount or self.order_total):
            raise problem("is missing; give the heading of the orders' numbers", "order")
        return self


class _File(Settings):
    layouts: tuple[KnownLayout, ...]

    @model_validator(mode="after")
    def _check_some(self) -> Self:
        if not self.layouts:
            raise problem("is empty; give at least one [[layouts]]", "layouts")
        return self


@cache
def _built_in() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("known_layouts.toml").read_text("utf-8"))


@cache
def _ours() -> tuple[KnownLayout, ...]:
    return _File(layouts=_built_in()["layouts"]).layouts


def lines_of(kind: Literal["charges", "discounts"]) -> list[str]:
    """Return the patterns of the names of lines that are no goods, in any layout."""
    return [*_built_in()["lines"][kind]]


def columns_of(table: Table, headings: tuple[str, ...]) -> list[int]:
    """Return the columns that a table has, of some headings in order of preference."""
    own = [*map(folded, table.headings)]
    return [own.index(each) for each in map(folded, headings) if each and each in own]


def layout_of(table: Table, given: str | None) -> KnownLayout | None:
    """Return the layout that a table has: of those in the file `given`, or else of ours."""
    if given == "none":
        return None
    layouts = _ours() if given is None else _own(Path(given))

    def share(layout: KnownLayout) -> float:
        needed = [layout.units, *([] if layout.undated else [layout.period])]
        if columns_of(table, layout.unless) or not all(columns_of(table, x) for x in needed):
            return 0
        # A plain column of products that the program does not write shows another table.
        if not (given or columns_of(table, layout.product)) and columns_of(table, _PLAIN):
            return 0
        found = [columns_of(table, tuple(each.split("|"))) for each in layout.headings]
        return sum(map(bool, found)) / max(len(found), 1)

    best = max(layouts, key=share, default=None)
    if best and share(best) >= _MOST:
        if given and (lacking := [*_unmatched(table, best)]):
            raise InputError(
                f"{table.grid.place(table.header)}: has no column for {listing(lacking)}, of "
                f"{given}; mend the heading there, or remove the key"
            )
        return best
    if given:
        raise InputError(
            f"{table.grid.place(table.header)}: is not {listing(x.name for x in layouts)}, of "
            f"{given}: it needs the period, the units and most of the headings. Mend those, or "
            f"leave out {Option('layout')}"
        )
    return None


def _unmatched(table: Table, layout: KnownLayout) -> Iterator[str]:
    for key, given in layout:
        wanted = [tuple(x.split("|")) for x in given] if isinstance(given, dict) else [given]
        for each in wanted if key not in ("headings", "unless") else ():
            if isinstance(each, tuple) and each and not columns_of(table, each):
                yield f"{key} = {each[0]!r}"


def _own(path: Path) -> tuple[KnownLayout, ...]:
    try:
        given = read_toml(path)[0]
    except InputError as error:
        raise InputError(f"{Option('layout')}: {error}") from None
    try:
        return _File(**given).layouts
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
