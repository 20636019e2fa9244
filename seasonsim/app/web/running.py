"""Starting and stopping studies, showing how they stand, and downloading what they save."""

from hashlib import sha256
from typing import Any

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from seasonsim.app.storage.results import kept_in
from seasonsim.app.web.layout import STUDIES
from seasonsim.app.web.live import ADDED, SHOWN, live_html, start_shown
from seasonsim.app.web.requests import action, is_behind, text_in, workspace_of
from seasonsim.app.workspace import Workspace
from seasonsim.files.writing import encoded
from seasonsim.model.errors import InputError

_CHANGED = "The firm has changed since this was offered, or has an error. Reload the page."


def _arguments(study: str, form: FormData) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    if policy := text_in(form, "policy"):
        arguments["policies"] = [policy]
    if study in ("reserve", "credit", "trace") and (stress := text_in(form, "stress")):
        arguments["stress"] = stress
    if study == "credit":
        arguments["size"] = "credit"
    if study == "stress":
        arguments |= {key: key in form for key in ("breaking_points", "standard")}
    if study == "trace":
        future = text_in(form, "replication").strip().replace(",", "")
        if future and not (future.isdecimal() and len(future) < 10):
            raise InputError(f"The future must be a whole number, not {future!r:.60}")
        arguments |= {"replication": int(future)} if future else {"failed": True}
    return arguments


async def _run(workspace: Workspace, form: FormData) -> dict[str, Any]:
    if (name := text_in(form, "study")) in STUDIES and "again" not in form:
        workspace.keep(asked={**workspace.firm.state.asked, name: _arguments(name, form)})
    if name not in (jobs := workspace.jobs()):
        raise InputError(_CHANGED)
    workspace.firm.runs.start(jobs[name], again=True)
    return {}


async def _cancel(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.firm.runs.cancel(text_in(form, "run"))
    return {}


async def _live(request: Request) -> Response:
    """Start what a page always shows, and return its results unless it has them already."""
    workspace, page = workspace_of(request), request.path_params["page"]
    if is_behind(request):
        return JSONResponse({"go": ""})
    if page not in SHOWN or not workspace.opened:
        return JSONResponse({"unsaved": workspace.unsaved})
    start_shown(workspace, page)
    html = live_html(workspace, page)
    version = sha256(html.encode()).hexdigest()
    going = {run.key: run.progress for run in workspace.current_runs().values() if run.is_going}
    fresh = {"html": html} if request.query_params.get("seen") != version else {}
    return JSONResponse(
        {"version": version, "progress": going, "unsaved": workspace.unsaved} | fresh
    )


def _keys_for(workspace: Workspace, name: str) -> list[str]:
    """Return the results that a job's files are made of: a comparison's hold the tests too."""
    jobs, runs = workspace.jobs(), workspace.current_runs()
    done = [
        x for x in jobs if (runs[x].answer if x in runs else workspace.firm.runs.is_kept(jobs[x]))
    ]
    if name not in done or jobs[name].study != "compare":
        return [jobs[name].key] if name in done else []
    added = [jobs[each].key for each in ADDED if each in done]
    return added if "order" in done else [jobs[name].key, *added]


async def _download(request: Request) -> Response:
    workspace, key, name = workspace_of(request), *request.path_params.values()
    content: bytes | str | None = None
    job = next((each for each, own in workspace.jobs().items() if own.key == key), None)
    run = workspace.current_runs().get(job or "")
    if name == "scenario.toml" and (job if workspace.jobs() else key == "unfinished"):
        content = workspace.draft.file_text()
    elif name == "order.csv" and run and run.answer and run.answer.decision:
        content = encoded(run.answer.decision.csv, ".csv")
    elif job and (keys := _keys_for(workspace, job)):
        content = await workspace.firm.runs.file(keys, name)
    study = "my" if job == "order" else workspace.jobs()[job].study if job else "compare"
    return _attached(content, f"{study}-{name}".removeprefix("compare-"))


async def _kept(request: Request) -> Response:
    workspace, key, name = workspace_of(request), *request.path_params.values()
    found = next((x for x in kept_in(workspace.firm.runs.folder) if x.key == key), None)
    content = await workspace.firm.runs.file([key], name) if found else None
    return _attached(content, f"{found.finished:%Y-%m-%d}-{name}" if found else name)


def _attached(content: bytes | str | None, name: str) -> Response:
    if content is None:
        raise HTTPException(404, _CHANGED)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


ROUTES = [
    action("/run", _run),
    action("/cancel", _cancel),
    Route("/live/{page}", _live, methods=["POST"]),
    Route("/download/{key}/{name}", _download),
    Route("/kept/{key}/{name}", _kept),
]
