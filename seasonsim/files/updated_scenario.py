"""Saving an updated scenario over its files, with every comment and all that did not change.

A scenario is several files, and only one can be replaced in a single step. So the new tables are
first written under other names, and the scenario is switched to those. The tables then take their
own names, and it is switched again. At every moment it names a whole set, old or new.
"""

import os
import re
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path, PurePosixPath
from textwrap import wrap
from typing import Any

import tomlkit
from tomlkit.items import InlineTable, Item

from seasonsim.files.fitted_scenario import (
    CORRELATION,
    PAST_SALES,
    SEASONS,
    correlation_text,
    digests_text,
    seasons_text,
)
from seasonsim.files.locking import locked
from seasonsim.files.past_sales import past_sales_text
from seasonsim.files.scenario_file import STAGED, Loader, read_scenario
from seasonsim.files.tables.editing import edited_text
from seasonsim.files.toml_text import toml_source, toml_value
from seasonsim.files.writing import csv_text, encoded
from seasonsim.model.demand.correlation import CorrelationMatrix
from seasonsim.model.errors import InputError
from seasonsim.model.limits import MAX_MAGNITUDE
from seasonsim.model.notices import Notice, decisive
from seasonsim.model.scenario import Scenario, resolve
from seasonsim.model.settings.market import row_name
from seasonsim.model.settings.validation import Settings

EARLIER = "earlier"
_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|(#.*)""")
_WIDTH = 98


def save_update(
    loader: Loader, old: Scenario, new: Scenario, beside: Mapping[str, Callable[[], str]]
) -> tuple[Path, list[Notice]]:
    """Replace a scenario's files, and return the folder that keeps the old ones, and any notices.

    `beside` gives the text of files that are no part of it, which are replaced if they are there.
    """
    file, edit = loader.file, _Edit(loader, old, new)
    folder, token = file.parent, f".updating-{secrets.token_hex(4)}"
    others = {name: text() for name, text in beside.items() if (folder / name).is_file()}
    staged = {name: str(PurePosixPath(name).with_suffix(f"{token}.csv")) for name in edit.tables}
    trial, written = file.with_name(f".{file.stem}{token}.toml"), list[Path]()
    with locked(folder):
        if toml_source(file)[0] != loader.source:
            raise InputError(f"{file}: was changed while it was being updated; update it again")
        try:
            for name, text in edit.tables.items():
                written.append(folder / staged[name])
                _write(written[-1], text)
            written.append(trial)
            _write(trial, edit.text(staged))
            if _differs(trial, new):
                raise InputError(
                    f"{file}: its tables would not read back as they were updated, so nothing was "
                    "changed. Save them as plain CSV, with one row of headings, and try again"
                )
            kept = _keep(file, [*loader.paths, *edit.tables, *others])
            trial.replace(file)
            written = []
            for name, text in (edit.tables | {file.name: edit.text({})} | others).items():
                _write(trial, text, Path(name).suffix)
                trial.replace(folder / name)
        except OSError as error:
            outcome = "nothing was changed" if written else "it is updated, but update it again"
            raise InputError(
                f"{folder}: cannot write there ({error.strerror or error}), so {outcome}. Free "
                "some space, and close any program that has its files open"
            ) from None
        finally:
            for path in (*written, trial):
                path.unlink(missing_ok=True)
        left = [x for name in edit.tables for x in (folder / name).parent.glob("*.updating-*")]
        for path in (*left, *(folder / name for name in edit.emptied)):
            with suppress(OSError):
                path.unlink()
    return kept, edit.notices


def _write(path: Path, text: str, suffix: str = "") -> None:
    with path.open("wb") as file:
        file.write(encoded(text, suffix or path.suffix))
        file.flush()
        os.fsync(file.fileno())


def _differs(file: Path, wanted: Scenario) -> bool:
    with suppress(InputError):
        return _plain(read_scenario(file)[0]) != _plain(wanted)
    return True


def _plain(scenario: Scenario) -> dict[str, Any]:
    plain = scenario.model_dump(mode="json")
    if sales := plain["past_sales"]:
        plain["past_sales"] = (
            sales["last_day"],
            dict(zip(sales["rows"], sales["units"], strict=True)),
        )
    for order in (plain["today"] or {}).get("orders", ()):
        order["product"] = order["product"] if len(scenario.products) > 1 else None
    return plain


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return not (path.is_absolute() or ".." in path.parts or ":" in name)


def _keep(file: Path, tables: Sequence[str]) -> Path:
    """Copy a scenario and the tables in its folder to a new folder within that."""
    folder, now = file.parent, datetime.now().astimezone().strftime("%Y-%m-%d-%H%M%S")
    names = (folder / EARLIER / f"{now}{f'-{n}' if n > 1 else ''}" for n in count(1))
    kept = next(each for each in names if not each.exists())
    # The scenario goes last, so that a copy which was cut short does not open.
    for name in (*dict.fromkeys(filter(_is_inside, tables)), file.name):
        if (folder / name).is_file():
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            (kept / name).write_bytes((folder / name).read_bytes())
    return kept


def _changes(old: Settings, new: Settings) -> dict[str, Any]:
    return {key: value for key, value in new if value != getattr(old, key)}


class _Edit:
    """A scenario's text with its changed settings put in, and the `tables` to write, by name."""

    def __init__(self, loader: Loader, old: Scenario, new: Scenario) -> None:
        self._loader, self._document = loader, tomlkit.parse(loader.source)
        self.tables: dict[str, str] = {}
        self.emptied: list[str] = []
        self.notices: list[Notice] = []
        self._named: list[tuple[Any, str, str]] = []
        if "stock" in self._document.get("today", {}) and new.start_date != old.start_date:
            # The count was of another day, so each product now holds its own stock.
            del self._document["today"]["stock"]
            old = _with_unknown_stock(old)
        self._sections(old, new)
        for key in ("markets", "products", "cash_flows"):
            self._rows(key, getattr(old, key), getattr(new, key))
        self._fitted_tables(old, new)
        self._today(old, new)
        self._left_staged(self._document)

    def text(self, names: Mapping[str, str]) -> str:
        """Return the scenario, naming each table by its own name or as `names` has it."""
        for holder, key, name in self._named:
            holder[key] = names.get(name, name)
        text = tomlkit.dumps(self._document)
        # A comment on a setting that has gone still holds the user's words.
        lost = [each for each in _comments(self._loader.source) if each not in text]
        return "\n".join([text.rstrip("\n"), *([""] if lost else []), *lost, ""])

    def _section(self, key: str) -> Any:
        return self._document.setdefault(key, tomlkit.table())

    def _sections(self, old: Scenario, new: Scenario) -> None:
        if new.start_date != old.start_date:
            _put(self._document, "start_date", new.start_date)
        for name in ("product", "firm", "demand", "doubt"):
            if getattr(new, name):
                for key, value in _changes(getattr(old, name), getattr(new, name)).items():
                    if key != "correlation":
                        is_dropped = key == "pattern" and new.demand.annual_pattern
                        _put(self._section(name), key, None if is_dropped else value)
        record = new.fit.model_dump(mode="json", exclude_none=True) if new.fit else {}
        table = self._section("fit")
        for key in {*table} - {*record}:
            del table[key]
        for key, value in record.items():
            if key == "digests":
                table[key] = tomlkit.array(digests_text(value))
            elif table.get(key) != value:
                _put(table, key, value)

    def _rows(self, key: str, old: Sequence[Settings], new: Sequence[Settings]) -> None:
        changes = [_changes(*each) for each in zip(old, new, strict=True)]
        if "history" in self._document.get("demand", {}):
            changes = [{k: x for k, x in each.items() if k != "values"} for each in changes]
        if not any(changes):
            return
        if table := self._loader.tables.get(key):
            given = self._document[key]
            holder, place = (given, "path") if isinstance(given, dict) else (self._document, key)
            if self._name(holder, place, f"{key}.csv", edited_text(table, changes)):
                source = table.table.grid.name
                text = f"The {key} are now read from {key}.csv, and no longer from {source}."
                self.notices.append(decisive("table_moved", text, table=key))
            for option in ("sheet", "encoding") if isinstance(given, dict) else ():
                given.pop(option, None)
            return
        for entry, changed in zip(self._document[key], changes, strict=True):
            for field, value in changed.items():
                _put(entry, field, value)

    def _name(self, holder: Any, key: str, default: str, text: str) -> bool:
        """Give a table its text, and return whether that takes another file than it had."""
        given = holder.get(key)
        name = STAGED.sub("", given) if isinstance(given, str) else ""
        is_moved = not (name.lower().endswith(".csv") and _is_inside(name))
        if not isinstance(given, str | None):
            del holder[key]
        self.tables[default if is_moved else name] = text
        self._named.append((holder, key, default if is_moved else name))
        return is_moved

    def _fitted_tables(self, old: Scenario, new: Scenario) -> None:
        if new.past_sales and new.past_sales != old.past_sales:
            known = {row_name(each): (each.name, each.product) for each in new.markets}
            pairs = {
                label: known.get(label) or (label.partition(" / ")[0], label.partition(" / ")[2])
                for label in new.past_sales.rows
            }
            self._name(
                self._document, "past_sales", PAST_SALES, past_sales_text(new.past_sales, pairs)
            )
        elif old.past_sales and not new.past_sales:
            del self._document["past_sales"]
        if "history" in (demand := self._section("demand")):
            values = {row_name(each): each.values or () for each in new.markets}
            self._name(demand, "history", SEASONS, seasons_text(values))
        if (matrix := new.demand.correlation) == old.demand.correlation:
            return
        if isinstance(matrix, CorrelationMatrix):
            names = resolve(new).listed.markets
            text = correlation_text(names, matrix.aligned(names, names).tolist())
            self._name(demand, "correlation", CORRELATION, text)
        else:
            demand.pop("correlation", None)

    def _today(self, old: Scenario, new: Scenario) -> None:
        if not new.today or (new.today, new.start_date) == (old.today, old.start_date):
            return
        today = self._section("today")
        for key in ("next_season", "loss_streak", "profit_so_far"):
            value = getattr(new.today, key)
            if value != getattr(old.today, key, 0):
                _put(today, key, value)
        # An export's dates and ages were read as of its own day, so these are written out plainly.
        for key in ("orders", "balances"):
            entries = [each.model_dump() for each in getattr(new.today, key)]
            fields = [
                field
                for field in (entries or [{}])[0]
                if any(x[field] is not None for x in entries)
            ]
            # Left in the folder, last month's list would look like today's.
            if not entries and today.get(key) == f"today-{key}.csv":
                self.emptied.append(f"today-{key}.csv")
            if not (entries and str(today.get(key)).startswith(f"today-{key}")):
                today.pop(key, None)
            if entries:
                rows = ([each[field] for field in fields] for each in entries)
                self._name(today, key, f"today-{key}.csv", csv_text([fields, *rows]))

    def _left_staged(self, holder: Any) -> None:
        """Give its own name back to any table that a killed update left under another."""
        for key, given in list(holder.items()):
            if isinstance(given, dict):
                self._left_staged(given)
            elif (
                isinstance(given, str)
                and STAGED.search(given)
                and STAGED.sub("", given) not in self.tables
            ):
                text = self._loader.paths[given].read_bytes().decode("utf-8-sig")
                self._name(holder, key, "", text)


def _with_unknown_stock(scenario: Scenario) -> Scenario:
    """Return a scenario from which any stock is a change."""
    if scenario.product:
        return scenario.replace(product=scenario.product.replace(opening_stock=MAX_MAGNITUDE))
    products = [each.replace(opening_stock=MAX_MAGNITUDE) for each in scenario.products]
    return scenario.replace(products=products)


def _comments(text: str) -> Iterator[str]:
    return (found[1].rstrip() for found in _COMMENT.finditer(text) if found[1])


def _put(holder: Any, key: str, value: Any) -> None:
    """Set or drop a setting. A long list keeps the comments within it, at its start."""
    if value is None:
        holder.pop(key, None)
        return
    text = toml_value(value)
    within = [*_comments(holder[key].as_string())] if isinstance(holder.get(key), list) else []
    if (
        isinstance(value, list | tuple)
        and (within or len(text) > _WIDTH)
        and not isinstance(holder, InlineTable)
    ):
        items = [f"{toml_value(each)}," for each in value]
        lines = (
            items
            if isinstance(value[0], str)
            else wrap(" ".join(items), _WIDTH, break_on_hyphens=False)
        )
        text = "[" + "".join(f"  {line}\n" for line in within or [""]).rstrip(" ")
        text = "\n".join([text.rstrip(), *(f"  {line}" for line in lines), "]"])
    item, old = tomlkit.value(text), holder.get(key)
    holder[key] = item
    if isinstance(old, Item) and item.trivia.comment:
        # Comments that stood in a column stay in it.
        spaces = len(old.as_string().split("\n")[-1] + item.trivia.comment_ws) - len(text)
        item.trivia.comment_ws = " " * max(spaces, 1)
