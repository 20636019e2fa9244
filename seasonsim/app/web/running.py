"""Starting and stopping studies, showing how they stand, and downloading what they save."""

from hashlib import sha256
from typing import Any

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from seasonsim.app.web.layout import STUDIES
from seasonsim.app.web.live import SHOWN, live_html
from seasonsim.app.web.requests import action, is_behind, text_in, workspace_of
from seasonsim.app.workspace import Workspace
from seasonsim.model.errors import InputError

_CHANGED = "The firm has changed since this was offered, or has an error. Reload the page."


def _arguments(study: str, form: FormData) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    if policy := text_in(form, "policy"):
        arguments["policies"] = [policy]
    if study in ("reserve", "trace") and (stress := text_in(form, "stress")):
        arguments["stress"] = stress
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
        workspace.asked[name] = _arguments(name, form)
    if name not in (jobs := workspace.jobs()):
        raise InputError(_CHANGED)
    workspace.runs.keep_only(jobs.values())
    workspace.runs.start(jobs[name], again=True)
    return {}


async def _cancel(workspace: Workspace, form: FormData) -> dict[str, Any]:
    workspace.runs.cancel(text_in(form, "run"))
    return {}


async def _live(request: Request) -> Response:
    """Start what a page always shows, and return its results unless it has them already."""
    workspace, page = workspace_of(request), request.path_params["page"]
    if is_behind(request):
        return JSONResponse({"go": ""})
    if page not in SHOWN:
        return JSONResponse({})
    for name, job in workspace.jobs().items():
        if name in SHOWN[page]:
            workspace.runs.start(job)
    html = live_html(workspace, page)
    version = sha256(html.encode()).hexdigest()
    going = {run.key: run.progress for run in workspace.current_runs().values() if run.is_going}
    fresh = {"html": html} if request.query_params.get("seen") != version else {}
    return JSONResponse({"version": version, "progress": going} | fresh)


async def _download(request: Request) -> Response:
    workspace, key, name = workspace_of(request), *request.path_params.values()
    content: bytes | str | None = None
    jobs = {job.key: job for job in workspace.jobs().values()}
    if name == "scenario.toml" and key in (jobs or ["unfinished"]):
        content = workspace.firm.baseline.file_text()
    elif key in jobs and (run := workspace.runs.find(jobs[key])):
        content = await workspace.runs.file(run, name)
    if content is None:
        raise HTTPException(404, _CHANGED)
    own = f"{jobs[key].study}-{name}".removeprefix("compare-") if key in jobs else name
    headers = {"Content-Disposition": f'attachment; filename="{own}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)


ROUTES = [
    action("/run", _run),
    action("/cancel", _cancel),
    Route("/live/{page}", _live, methods=["POST"]),
    Route("/download/{key}/{name}", _download),
]
