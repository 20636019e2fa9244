"""Typing, pasting, rows and undoing."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from starlette.datastructures import FormData

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import TABLES, place_of
from seasonsim.app.forms.names import without_row
from seasonsim.app.forms.new_firms import with_zeros
from seasonsim.app.forms.pasting import Unmatched, filled, matched, pasted, split
from seasonsim.app.forms.remarks import Remarks
from seasonsim.app.templating import rendered, sentence
from seasonsim.app.web.layout import STEPS, named, problems, step_of
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError


def remarked(workspace: Workspace, remarks: Remarks) -> dict[str, Any]:
    """Return what a page shows beside and above its fields. A step has its own list of problems."""
    lists = {step: problems(remarks, step) for step in ("", *STEPS)}
    return {
        "errors": {place: sentence(cause) for place, cause in remarks.errors.items()},
        "blank": [place for place in remarks.errors if remarks.is_blank(place)],
        "notes": remarks.notes,
        "undo": rendered("parts/undo.html", workspace=workspace),
        "problems": rendered("parts/problems.html", problems=lists.pop(""), step=""),
        "by_step": {
            x: rendered("parts/problems.html", problems=own, step=x) for x, own in lists.items()
        },
    }


def _going_to(place: str, **more: str) -> dict[str, Any]:
    return {"go": f"/firm?{urlencode({'at': place} | more)}"}


async def _edit(workspace: Workspace, form: FormData) -> dict[str, Any]:
    draft = before = workspace.draft
    for place in form:
        draft = draft.with_text(place, text_in(form, place))
    first = next(iter(form), "")
    workspace.change(
        f"typing in {named(first)}",
        ("firm", first),
        draft=draft,
        **workspace.firm.state.following(draft),
    )
    old = before.by_place()
    # One field may clear another, and a product's name is in other tables too.
    others = {
        x: text for x, text in draft.by_place().items() if x not in form and text != old.get(x, "")
    }
    more = {"values": others, "products": draft.names("products")}
    return remarked(workspace, draft.checked.remarks) | more


def with_cells(
    workspace: Workspace, found: Draft | Unmatched, place: str, **more: str
) -> dict[str, Any]:
    """Take some cells into the firm, or go on to have their columns matched."""
    if isinstance(found, Unmatched):
        workspace.unmatched = found
        return {"go": "/match"}
    workspace.change("the paste", is_large=True, draft=found)
    return _going_to(place, **more)


async def _paste(workspace: Workspace, form: FormData) -> dict[str, Any]:
    place, columns = text_in(form, "place"), text_in(form, "columns").split()
    if not columns:
        raise InputError("a paste needs its columns; reload the page")
    lines = split(text_in(form, "text"))
    return with_cells(
        workspace, pasted(workspace.draft, place, columns, lines, "asks" in form), place
    )


async def _match(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if (given := workspace.unmatched) is None:
        raise InputError("there are no cells to match; paste them again")
    keys = [text_in(form, f"column-{at}") for at in range(len(given.headings))]
    draft, workspace.unmatched = (
        matched(workspace.draft, given, keys, text_in(form, "rows") == "add"),
        None,
    )
    return with_cells(workspace, draft, given.table, step=step_of(given.table))


async def _fill(workspace: Workspace, form: FormData) -> dict[str, Any]:
    table, key, product = (text_in(form, name) for name in ("table", "key", "product"))
    where = {"product": product} if product else {}
    workspace.change(
        "filling the column",
        draft=filled(workspace.draft, table, key, text_in(form, "text"), where),
    )
    return _going_to(table)


async def _zeros(workspace: Workspace, form: FormData) -> dict[str, Any]:
    step, errors = text_in(form, "step"), workspace.draft.checked.remarks.errors
    places = [place for place in errors if step in ("", step_of(place))]
    workspace.change("answering 0", draft=with_zeros(workspace.draft, places))
    return {"go": ""}


async def _add_row(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if (table := text_in(form, "table")) not in TABLES:
        raise InputError(f"there is no table {table!r:.60}")
    rows = workspace.draft.tables[table]
    workspace.change("adding the row", draft=workspace.draft.with_rows(table, [*rows, {}]))
    return _going_to(place_of(table, len(rows), next(iter(TABLES[table]))))


async def _remove_row(workspace: Workspace, form: FormData) -> dict[str, Any]:
    draft = workspace.draft
    table, row, key = draft.cell_at(text_in(form, "place"))
    tables = without_row(draft.tables, table, row)
    workspace.change(
        "removing the row", is_large=table == "products", draft=replace(draft, tables=tables)
    )
    return _going_to(
        place_of(table, min(row, len(tables[table]) - 1), key) if tables[table] else table
    )


async def _undo(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.undo("redo" in form)
    return {"go": ""}


ROUTES = [
    action("/edit", _edit),
    action("/paste", _paste),
    action("/match", _match),
    action("/fill", _fill),
    action("/zeros", _zeros),
    action("/add-row", _add_row),
    action("/remove-row", _remove_row),
    action("/undo", _undo),
]
