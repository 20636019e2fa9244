"""Files that are dropped in: a scenario, a table, or sales for a new firm or for an update."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from starlette.datastructures import FormData, UploadFile

from seasonsim.app.forms.draft import Draft, is_same_length
from seasonsim.app.forms.fields import TABLES
from seasonsim.app.forms.new_day import day_fields, day_remarks, on_new_day
from seasonsim.app.forms.new_firms import as_new, asking, blank, likeliest_today
from seasonsim.app.forms.pasting import under_headings
from seasonsim.app.forms.reading_options import options_of, submitted, texts_of
from seasonsim.app.forms.remarks import tidied
from seasonsim.app.forms.updating import (
    with_markets_of,
    with_new_rows,
    with_update,
)
from seasonsim.app.storage.upload import Upload, copied, discard
from seasonsim.app.web.editing import remarked, with_cells
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.work.opening import dropped_scenario, table_lines
from seasonsim.app.work.reading import Reading
from seasonsim.app.work.review import Review
from seasonsim.app.work.sales import known_options
from seasonsim.app.workspace import Workspace
from seasonsim.files.tables.questions import with_answer
from seasonsim.model.errors import InputError
from seasonsim.model.text import listing

_SALES, _UPDATE = {"go": "/sales"}, {"go": "/update"}


def _copied(workspace: Workspace, form: FormData) -> list[Path]:
    files = (each for each in form.getlist("files") if isinstance(each, UploadFile))
    return copied(workspace.data.uploads, ((x.filename, x.file) for x in files if x.filename))


def _reading(workspace: Workspace) -> Reading:
    if workspace.reading is None:
        raise InputError("no file of sales is open")
    return workspace.reading


async def _open(workspace: Workspace, form: FormData) -> dict[str, Any]:
    paths, purpose = _copied(workspace, form), text_in(form, "for")
    if any(path.suffix.lower() == ".toml" for path in paths):
        try:
            draft = await workspace.workers.call(lambda *_: None, dropped_scenario, paths)
        finally:
            discard(paths)
        workspace.create(draft, "opening the scenario")
        return {"go": "/firm"}
    options, firm = None, workspace.opened
    if recorded := firm and firm.state.draft.fit_table:
        options = await workspace.workers.call(lambda *_: None, known_options, paths, recorded)
    if workspace.reading:
        discard(workspace.reading.upload.paths)
    workspace.reading = reading = Reading(Upload(paths, texts_of(options or {})), workspace.workers)
    reading.change(purpose=purpose if firm else "", firm=firm.folder.path.name if firm else "")
    # An export like the one that the open firm was fitted to is most likely its next.
    is_likely = firm and (purpose == "update" or (options is not None and not purpose))
    if is_likely and ((await reading.review(workspace.draft)).updated or purpose):
        reading.change(purpose="update")
        return _UPDATE
    await reading.preview()
    return _SALES


async def _table(workspace: Workspace, form: FormData) -> dict[str, Any]:
    """Take a file into one of the firm's tables: a new file, or one that was taken for sales."""
    if (table := text_in(form, "table")) not in TABLES:
        raise InputError(f"there is no table {table!r:.60}")
    is_new = "files" in form
    paths = _copied(workspace, form) if is_new else _reading(workspace).upload.paths
    try:
        lines = await workspace.workers.call(lambda *_: None, table_lines, paths[0])
    finally:
        if is_new:
            discard(paths)
    if not is_new:
        workspace.create(blank(), "starting a firm")
    more = {} if is_new else {"step": "sell"}
    return with_cells(
        workspace, under_headings(workspace.draft, table, 0, lines, True), table, **more
    )


async def _read_again(workspace: Workspace, form: FormData) -> dict[str, Any]:
    pairs = [(name, value) for name, value in form.multi_items() if isinstance(value, str)]
    _reading(workspace).change(texts=submitted(pairs), **{"purpose": ""} if "anew" in form else {})
    await _reading(workspace).preview()
    return _SALES


async def _answer(workspace: Workspace, form: FormData) -> dict[str, Any]:
    reading = _reading(workspace)
    options = options_of(reading.upload.texts)[0]
    for number, question in enumerate((await reading.preview()).questions):
        numbered = {str(at): each for at, each in enumerate(question.choices)}
        choice = numbered.get(text_in(form, f"question-{number}"), question.choices[0])
        options = with_answer(options, choice.options)
        # The later questions came of the likeliest answer, and another may raise others.
        if choice is not question.choices[0]:
            break
    reading.change(texts=texts_of(options))
    await reading.preview()
    return _SALES


def _kept(workspace: Workspace) -> list[str]:
    """Move the files that are being read into the open firm, and return their paths there."""
    reading, folder = _reading(workspace), workspace.firm.folder
    kept, paths = folder.keep_sales(reading.upload.paths), reading.upload.paths
    reading.change(paths=[folder.path / each for each in kept], purpose="used", day={})
    discard(paths)
    return kept


async def _use(workspace: Workspace, form: FormData) -> dict[str, Any]:
    reading, purpose = _reading(workspace), text_in(form, "for")
    if purpose == "update":
        reading.change(purpose=purpose, firm=workspace.firm.folder.path.name)
        await reading.review(workspace.draft)
        return _UPDATE
    if (length := text_in(form, "season_length")) not in ("", "as-read"):
        reading.change(texts={**reading.upload.texts, "season_length": length})
        if (await reading.preview()).draft is None:
            return _SALES
    fitted = (await reading.preview()).draft
    # An update keeps more of what was typed, but it keeps the firm's season too.
    is_alike = purpose == "demand" and (
        not (length or "season_length" in reading.upload.texts)
        or is_same_length(fitted.season_days if fitted else None, workspace.draft.season_days)
    )
    if is_alike and (review := await reading.review(workspace.draft)).updated:
        return _updated(workspace, review, list(review.new), None)
    if fitted is None:
        raise InputError("Settle how to read the file first")
    if purpose == "backtest":
        return _for_backtest(workspace, fitted)
    if purpose == "demand":
        draft = replace(with_markets_of(workspace.draft, fitted), history=_kept(workspace))
        workspace.change("replacing the markets", is_large=True, draft=draft)
        return {"go": "/firm"}
    # A program that names no purpose is asked only for what no firm is without.
    draft = as_new(fitted) if purpose == "new" else asking(fitted, ["firm.overhead"])
    workspace.create(draft, "building the firm from sales")
    workspace.keep(draft=replace(draft, history=_kept(workspace)))
    return {"go": "/firm?step=sell" if purpose == "new" else "/firm"}


def _for_backtest(workspace: Workspace, fitted: Draft) -> dict[str, Any]:
    draft = workspace.draft
    own, read = draft.season_days, fitted.season_days
    if not is_same_length(own, read):
        raise InputError(
            f"The firm's seasons last {own:,} days, but these sales are in seasons of {read:,}. "
            "Set \u201cYou order once a\u201d to match, and read the file again"
        )
    ours, theirs = (each.names("markets") for each in (draft, fitted))
    if not {each.casefold() for each in ours} & {each.casefold() for each in theirs}:
        raise InputError(
            f"These sales are of {listing(theirs)}, and the firm's markets are {listing(ours)}. "
            "Choose another column as the market, or another file"
        )
    record = draft.fit_table or fitted.fit_table
    draft = replace(
        draft, history=_kept(workspace), fit_table=record, history_reading=fitted.fit_table
    )
    workspace.change("choosing the sales", draft=draft)
    return {"go": "/backtest"}


def day_texts(draft: Draft, upload: Upload, review: Review) -> dict[str, str]:
    """Return the text of the fields of a new day. The date starts as the likeliest."""
    days = [
        likeliest_today(review.updated or draft).isoformat(),
        str(draft.checked.settings.get("start_date", "")),
    ]
    return {"today": max(days), **upload.day}


async def _day(workspace: Workspace, form: FormData) -> dict[str, Any]:
    reading = _reading(workspace)
    known = {*day_fields(workspace.draft), "refit_all"}
    reading.change(
        day={**reading.upload.day, **{x: tidied(text_in(form, x)) for x in form if x in known}}
    )
    review = await reading.review(workspace.draft)
    if "refit_all" in form:
        return _UPDATE
    return remarked(
        workspace,
        day_remarks(workspace.draft, day_texts(workspace.draft, reading.upload, review))[1],
    )


async def _apply(workspace: Workspace, form: FormData) -> dict[str, Any]:
    reading = _reading(workspace)
    review = await reading.review(workspace.draft)
    typed = {key: tidied(text_in(form, key)) for key in day_fields(workspace.draft) if key in form}
    day = (
        None
        if "demand_only" in form
        else day_texts(workspace.draft, reading.upload, review) | typed
    )
    return _updated(workspace, review, [str(each) for each in form.getlist("add")], day)


def _updated(
    workspace: Workspace, review: Review, added: Sequence[str], day: dict[str, str] | None
) -> dict[str, Any]:
    if review.updated is None:
        raise InputError(review.error)
    # The day is set first, as a new row may have no price yet.
    draft = with_update(workspace.draft, review.updated)
    moved = on_new_day(draft, day) if day else draft
    draft = with_new_rows(moved, [row for label, row in review.new.items() if label in added])
    kept = _kept(workspace)
    # The past sales now hold more than any one file does.
    draft = replace(draft, history=() if draft.past_sales else kept)
    # The user's own order stands until the firm moves on to another season.
    old, new = (each.checked.settings.get("today", {}) for each in (workspace.draft, draft))
    is_past = day and (not old or old.get("next_season") != new.get("next_season"))
    cleared: dict[str, Any] = {"order": {}, "serving": None} if is_past else {}
    workspace.change("the update", is_large=True, draft=draft, **cleared)
    return {"go": "/firm?step=today" if day and draft.checked.scenario else "/firm"}


ROUTES = [
    action("/open", _open),
    action("/table", _table),
    action("/read", _read_again),
    action("/reply", _answer),
    action("/use", _use),
    action("/day", _day),
    action("/apply", _apply),
]
