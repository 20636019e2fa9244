"""Starting, opening, copying, renaming and deleting firms, and going back to a version of one."""

from dataclasses import replace
from typing import Any

from starlette.datastructures import FormData

from seasonsim.app.forms.new_firms import blank, plainly_named
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.work.opening import example
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError

_LIST = {"go": "/start"}


def _is_open(workspace: Workspace, key: str) -> bool:
    return bool(workspace.opened and workspace.opened.folder.path.name == key)


async def _example(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.create(plainly_named(example()), "opening the example")
    return {"go": "/firm"}


async def _new(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.create(blank(), "starting a firm")
    return {"go": "/firm?step=sell"}


async def _reopen(workspace: Workspace, form: FormData) -> dict[str, Any]:
    key = text_in(form, "firm") or text_in(form, "update")
    if not _is_open(workspace, key):
        workspace.open(workspace.data.folder(key), "opening the firm")
    workspace.is_chosen = True
    return {
        "go": "/update"
        if "update" in form
        else "/answer"
        if workspace.draft.checked.scenario
        else "/firm"
    }


async def _copy(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.check_saved()
    workspace.data.copy(text_in(form, "firm"))
    return _LIST


async def _rename(workspace: Workspace, form: FormData) -> dict[str, Any]:
    key, name = text_in(form, "firm"), text_in(form, "name")
    if not name.strip():
        raise InputError("Give the firm a name")
    if _is_open(workspace, key):
        workspace.change("renaming", draft=workspace.draft.with_text("name", name))
        return _LIST
    state = (folder := workspace.data.folder(key)).read()
    folder.write(replace(state, draft=state.draft.with_text("name", name)))
    return _LIST


async def _delete(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.check_saved()
    workspace.data.delete(key := text_in(form, "firm"))
    if _is_open(workspace, key):
        workspace.close()
    workspace.done, workspace.undone = [], []
    return {"go": "/start?deleted=1"}


async def _bring_back(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.data.bring_back(text_in(form, "firm"))
    return _LIST


async def _restore(workspace: Workspace, form: FormData) -> dict[str, Any]:
    old = workspace.firm.folder.version(text_in(form, "version"))
    kept = {**old.alternatives, **workspace.firm.state.alternatives}
    parts = {
        "changes": old.changes,
        "order": old.order,
        "serving": old.serving,
        "alternatives": kept,
    }
    workspace.change("going back to a version", is_large=True, draft=old.draft, **parts)
    return {"go": "/firm"}


ROUTES = [
    action("/example", _example),
    action("/new", _new),
    action("/reopen", _reopen),
    action("/copy", _copy),
    action("/rename", _rename),
    action("/delete", _delete),
    action("/bring-back", _bring_back),
    action("/restore", _restore),
]
