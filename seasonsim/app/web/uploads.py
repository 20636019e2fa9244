"""Starting from the example, a scenario or a file of sales."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isclose
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from starlette.datastructures import FormData, UploadFile

from seasonsim.app.forms.reading_options import options_of, submitted, texts_of
from seasonsim.app.web.requests import action, text_in
from seasonsim.app.work.opening import dropped_scenario, example
from seasonsim.app.work.sales import known_options, read_sales
from seasonsim.app.workspace import Sales, Workspace
from seasonsim.files.tables.questions import with_answer
from seasonsim.model.errors import InputError

# A month may be given as 28 to 31 days.
_SAME_LENGTH = 0.15


def _copied(workspace: Workspace, form: FormData) -> list[Path]:
    """Copy the files into a new folder, under names that cannot lead out of it."""
    folder, paths = Path(mkdtemp(dir=workspace.folder)), []
    for upload in form.getlist("files"):
        if isinstance(upload, UploadFile) and upload.filename:
            name = re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[/\\]", upload.filename)[-1])
            paths.append(folder / (name.strip(". ") or "file"))
            try:
                with paths[-1].open("xb") as copy:
                    shutil.copyfileobj(upload.file, copy)
            except OSError as error:
                raise InputError(f"{name:.100}: cannot be copied ({error.strerror})") from None
    if not paths:
        raise InputError("Choose a file first")
    return paths


async def _read(workspace: Workspace, paths: Sequence[Path], texts: Mapping[str, str]) -> None:
    options, remarks = options_of(texts)
    if remarks.errors and workspace.sales and workspace.sales.paths == paths:
        preview = replace(workspace.sales.preview, draft=None, account=(), questions=(), error="")
    else:
        preview = await workspace.workers.call(lambda *_: None, read_sales, paths, options)
    workspace.sales = Sales(paths, texts, preview)


async def _open(workspace: Workspace, form: FormData) -> dict[str, Any]:
    paths = _copied(workspace, form)
    if any(path.suffix.lower() == ".toml" for path in paths):
        draft = await workspace.workers.call(lambda *_: None, dropped_scenario, paths)
        workspace.change(draft, {}, "opening the scenario")
        return {"go": "/firm"}
    options: Mapping[str, Any] = {}
    if recorded := workspace.what_if and workspace.what_if.baseline.fit_table:
        options = await workspace.workers.call(lambda *_: None, known_options, paths, recorded)
    await _read(workspace, paths, texts_of(options))
    return {"go": "/sales"}


async def _example(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.change(example(), {}, "opening the example")
    return {"go": "/firm"}


def _sales(workspace: Workspace) -> Sales:
    if workspace.sales is None:
        raise InputError("no file of sales is open")
    return workspace.sales


async def _read_again(workspace: Workspace, form: FormData) -> dict[str, Any]:
    pairs = [(name, value) for name, value in form.multi_items() if isinstance(value, str)]
    await _read(workspace, _sales(workspace).paths, submitted(pairs))
    return {"go": "/sales"}


async def _answer(workspace: Workspace, form: FormData) -> dict[str, Any]:
    sales = _sales(workspace)
    options = options_of(sales.texts)[0]
    for number, question in enumerate(sales.preview.questions):
        numbered = {str(at): each for at, each in enumerate(question.choices)}
        choice = numbered.get(text_in(form, f"question-{number}"), question.choices[0])
        options = with_answer(options, choice.options)
        # The later questions came of the likeliest answer, and another may raise others.
        if choice is not question.choices[0]:
            break
    await _read(workspace, sales.paths, texts_of(options))
    return {"go": "/sales"}


async def _use(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if (fitted := _sales(workspace).preview.draft) is None:
        raise InputError("Settle how to read the file first")
    if (purpose := text_in(form, "for")) != "backtest":
        built = workspace.firm.baseline.with_demand_of(fitted) if purpose else fitted
        workspace.change(built, {}, "building the firm from sales")
        return {"go": "/firm"}
    own, read = workspace.firm.baseline.season_days, fitted.season_days
    if own and read and not isclose(own, read, rel_tol=_SAME_LENGTH):
        raise InputError(
            f"The firm's seasons last {own:,} days, but these sales are in seasons of {read:,}. "
            "Set Season length to match, and read the file again"
        )
    draft = replace(workspace.firm.baseline, history=fitted.history, fit_table=fitted.fit_table)
    workspace.change(draft, workspace.firm.changes, "choosing the sales")
    return {"go": "/backtest"}


ROUTES = [
    action("/open", _open),
    action("/example", _example),
    action("/read", _read_again),
    action("/reply", _answer),
    action("/use", _use),
]
