"""Trying changes, keeping them by name, and typing an order of one's own."""

from typing import Any

from starlette.datastructures import FormData

from seasonsim.app.forms.fields import SETTINGS
from seasonsim.app.forms.remarks import Remarks, tidied
from seasonsim.app.forms.values import as_value
from seasonsim.app.forms.what_if import ACROSS
from seasonsim.app.jobs import UNITS
from seasonsim.app.web.editing import remarked
from seasonsim.app.web.layout import named
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError
from seasonsim.studies.what_if.result import AS_IT_IS

_HERE, _MOST_KEPT = {"go": "/what-if"}, 20


async def _try(workspace: Workspace, form: FormData) -> dict[str, Any]:
    changes = {**workspace.firm.state.changes, **{x: tidied(text_in(form, x)) for x in form}}
    if unknown := changes.keys() - SETTINGS.keys() - ACROSS.keys():
        raise InputError(f"there is no field {min(unknown)!r:.60}; reload the page")
    texts, first = workspace.draft.texts, next(iter(form), "")
    changes = {place: text for place, text in changes.items() if text != texts.get(place, "")}
    workspace.change(f"trying {named(first)}", ("what-if", first), changes=changes)
    return remarked(workspace, workspace.firm.state.what_if.remarks)


def _check_sound(workspace: Workspace) -> None:
    if workspace.firm.state.what_if.remarks.errors:
        raise InputError("Mend the fields that are marked first")


async def _pin(workspace: Workspace, form: FormData) -> dict[str, Any]:
    _check_sound(workspace)
    state = workspace.firm.state
    # Laid over the firm that now has them, the same changes would be made twice.
    kept = {name: each for name, each in state.alternatives.items() if each != state.changes}
    workspace.change(
        "pinning", is_large=True, draft=state.what_if.pinned(), changes={}, alternatives=kept
    )
    return _HERE


async def _clear(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.change("clearing the changes", changes={})
    return _HERE


async def _keep(workspace: Workspace, form: FormData) -> dict[str, Any]:
    _check_sound(workspace)
    state, name = workspace.firm.state, tidied(text_in(form, "name"))[:80]
    if name in ("", AS_IT_IS) or not state.changes:
        raise InputError("Make a change, and give it a name")
    if state.alternatives.get(name, state.changes) != state.changes:
        raise InputError(f"Another alternative is called {name}; remove it, or choose another name")
    if len(kept := {**state.alternatives, name: state.changes}) > _MOST_KEPT:
        raise InputError(f"A firm keeps at most {_MOST_KEPT} alternatives; remove one first")
    workspace.change("keeping the alternative", alternatives=kept)
    return _HERE


async def _recall(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if (changes := workspace.firm.state.alternatives.get(text_in(form, "name"))) is not None:
        workspace.change("opening the alternative", changes=changes)
    return _HERE


async def _forget(workspace: Workspace, form: FormData) -> dict[str, Any]:
    kept = workspace.firm.state.alternatives.items()
    workspace.change(
        "removing the alternative",
        alternatives={k: x for k, x in kept if k != text_in(form, "name")},
    )
    return _HERE


async def _order(workspace: Workspace, form: FormData) -> dict[str, Any]:
    state = workspace.firm.state
    if "reset" in form:
        workspace.change("going back to our order", order={}, serving=None)
        return {"go": ""}
    typed = {
        key.removeprefix(UNITS): tidied(text_in(form, key)) for key in form if key.startswith(UNITS)
    }
    order, serving = (
        {name: text for name, text in {**state.order, **typed}.items() if text},
        state.serving,
    )
    if "serving" in form:
        serving = as_value(SETTINGS["today.serving"], text_in(form, "serving"), [])
    workspace.change(
        "typing your order", ("order", next(iter(form), "")), order=order, serving=serving
    )
    return {"undo": remarked(workspace, Remarks())["undo"]}


ROUTES = [
    action("/try", _try),
    action("/pin", _pin),
    action("/clear", _clear),
    action("/keep", _keep),
    action("/recall", _recall),
    action("/forget", _forget),
    action("/order", _order),
]
