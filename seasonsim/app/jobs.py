"""The studies that a firm's pages stand for, as it is now."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.fields import TABLES
from seasonsim.app.forms.names import former_labels
from seasonsim.app.forms.remarks import Remarks
from seasonsim.app.forms.what_if import WhatIf
from seasonsim.app.storage.state import FirmState
from seasonsim.app.work.answers import Decision
from seasonsim.app.work.runs import Job

UNITS = "units."


def jobs_of(state: FirmState, folder: Path, decision: Decision | None) -> dict[str, Job]:
    """Return each job by name. The user's own order has one once ours is known."""
    if (whole := state.draft).checked.scenario is None:
        return {}
    # Adding a stress leaves standing the results that it has no part in.
    draft, tried = whole.unstressed, state.what_if
    jobs = {"compare": Job("compare", draft), "full": Job("compare", whole, {"full": True})}
    if decision and not (own := own_order(state, decision))[1].errors:
        jobs["order"] = Job("compare", draft, own[0])
    if tried.draft.identity != whole.identity and not tried.remarks.errors:
        jobs["what-if"] = _what_if(draft, {"This change": tried})
    if kept := {name: each for name, each in state.kept.items() if not each.remarks.errors}:
        jobs["alternatives"] = _what_if(draft, kept)
    for name, arguments in state.asked.items():
        if name != "backtest":
            firm = whole if "stress" in (name, *arguments) else draft
            jobs[name] = Job("reserve" if name == "credit" else name, firm, arguments)
        elif draft.history or draft.past_sales:
            past = {
                "history": [folder / each for each in files_to_test(state)],
                "fit_table": draft.history_reading or draft.fit_table,
            }
            jobs[name] = Job(name, draft, {**arguments, **past})
    return jobs


def _what_if(draft: Draft, tried: Mapping[str, WhatIf]) -> Job:
    changes = {name: each.draft.unstressed.checked.settings for name, each in tried.items()}
    return Job("what_if", draft, {"changes": changes})


def files_to_test(state: FirmState) -> list[str]:
    """Return the files for a backtest, or none where the firm's past sales suit it better."""
    draft = state.draft
    is_renamed = any(now != was for now, was in former_labels(draft.tables).items())
    return [] if is_renamed and draft.past_sales and not draft.history_reading else [*draft.history]


def own_order(state: FirmState, decision: Decision) -> tuple[dict[str, Any], Remarks]:
    """Return the keywords that check the user's order. A line that is left blank is ours."""
    remarks, field = Remarks(), TABLES["orders"]["units"]
    texts = {UNITS + name: text for name, text in state.order.items() if name in decision.units}
    typed = remarks.read(dict.fromkeys(texts, field), texts)
    order = {
        name: float(typed.get(UNITS + name, ours))
        for name, ours in decision.units.items()
        if not remarks.errors
    }
    serving = [name for name in decision.markets if name in (state.serving or ())]
    if state.serving is not None and not serving:
        remarks.errors["serving"] = "Choose at least one market"
    return {"order": order, "serving": serving or None}, remarks
