"""Typing, pasting, rows, pinning and undoing."""

from typing import Any
from urllib.parse import urlencode

from starlette.datastructures import FormData

from seasonsim.app.forms.draft import Remarks, tidied
from seasonsim.app.forms.fields import SETTINGS, TABLES, place_of
from seasonsim.app.forms.pasting import pasted
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.templating import rendered, sentence
from seasonsim.app.web.layout import named, problems
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError


def _typing(form: FormData) -> str:
    return f"typing in {named(next(iter(form), ''))}"


def _remarked(workspace: Workspace, remarks: Remarks) -> dict[str, Any]:
    return {
        "errors": {place: sentence(cause) for place, cause in remarks.errors.items()},
        "notes": remarks.notes,
        "undo": rendered("parts/undo.html", workspace=workspace),
        "problems": rendered("parts/problems.html", problems=problems(remarks)),
    }


def _going_to(place: str) -> dict[str, Any]:
    return {"go": f"/firm?{urlencode({'at': place})}"}


async def _edit(workspace: Workspace, form: FormData) -> dict[str, Any]:
    draft = workspace.firm.baseline
    for place in form:
        draft = draft.with_text(place, text_in(form, place))
    workspace.change(draft, workspace.firm.changes, _typing(form))
    return _remarked(workspace, draft.checked.remarks)


async def _try(workspace: Workspace, form: FormData) -> dict[str, Any]:
    firm = workspace.firm
    changes = {**firm.changes, **{place: tidied(text_in(form, place)) for place in form}}
    if unknown := changes.keys() - SETTINGS.keys() - ACROSS.keys():
        raise InputError(f"there is no field {min(unknown)!r:.60}; reload the page")
    texts = firm.baseline.texts
    workspace.change(
        firm.baseline, {k: v for k, v in changes.items() if v != texts.get(k, "")}, _typing(form)
    )
    return _remarked(workspace, workspace.firm.remarks)


async def _paste(workspace: Workspace, form: FormData) -> dict[str, Any]:
    firm, place = workspace.firm, text_in(form, "place")
    draft = pasted(firm.baseline, place, text_in(form, "columns").split(), text_in(form, "text"))
    workspace.change(draft, firm.changes, "the paste")
    return _going_to(place)


async def _add_row(workspace: Workspace, form: FormData) -> dict[str, Any]:
    firm, table = workspace.firm, text_in(form, "table")
    if table not in TABLES:
        raise InputError(f"there is no table {table!r:.60}")
    rows = firm.baseline.tables[table]
    workspace.change(firm.baseline.with_rows(table, [*rows, {}]), firm.changes, "adding the row")
    return _going_to(place_of(table, len(rows), next(iter(TABLES[table]))))


async def _remove_row(workspace: Workspace, form: FormData) -> dict[str, Any]:
    firm = workspace.firm
    table, row, key = firm.baseline.cell_at(text_in(form, "place"))
    rows = [each for at, each in enumerate(firm.baseline.tables[table]) if at != row]
    workspace.change(firm.baseline.with_rows(table, rows), firm.changes, "removing the row")
    return _going_to(place_of(table, min(row, len(rows) - 1), key) if rows else table)


async def _pin(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if workspace.firm.remarks.errors:
        raise InputError("Mend the fields that are marked before you pin them")
    workspace.change(workspace.firm.draft, {}, "pinning")
    return {"go": "/what-if"}


async def _clear(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.change(workspace.firm.baseline, {}, "clearing the changes")
    return {"go": "/what-if"}


async def _undo(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.undo("redo" in form)
    return {"go": ""}


ROUTES = [
    action("/edit", _edit),
    action("/try", _try),
    action("/paste", _paste),
    action("/add-row", _add_row),
    action("/remove-row", _remove_row),
    action("/pin", _pin),
    action("/clear", _clear),
    action("/undo", _undo),
]
