"""Serving the app on this machine alone."""

import asyncio
import mimetypes
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from seasonsim.app.storage.data_folder import DataFolder, usual_folder
from seasonsim.app.templating import sentence
from seasonsim.app.web import editing, firms, pages, running, trying, uploads
from seasonsim.app.web.guard import HOST, Guard
from seasonsim.app.work.opening import draft_of
from seasonsim.app.workspace import Workspace
from seasonsim.files.scenario_file import Loader, scenario_path
from seasonsim.model.errors import InputError
from seasonsim.model.fingerprints import fingerprint


async def _plain_error(request: Request, error: Exception) -> Response:
    return PlainTextResponse(sentence(str(error)), 400)


def _application(workspace: Workspace) -> Starlette:
    # Windows takes this from its registry, where it is often wrong.
    mimetypes.add_type("text/javascript", ".js")
    static = Mount("/static", StaticFiles(packages=[("seasonsim.app", "static")]))
    routes = [
        static,
        *(x for each in (editing, trying, firms, running, uploads, pages) for x in each.ROUTES),
    ]
    application = Starlette(routes=routes, exception_handlers={InputError: _plain_error})
    application.state.workspace = workspace
    return application


def _workspace(data: Path | None, stack: ExitStack) -> Workspace:
    """Open the data folder or, if the usual one cannot be made, a temporary one."""
    try:
        return Workspace(DataFolder(data or usual_folder()))
    except OSError as error:
        cause = f"{data or usual_folder()} cannot be used ({error.strerror})"
    if data:
        raise InputError(f"{cause}; give another --data")
    scratch = stack.enter_context(
        TemporaryDirectory(prefix="seasonsim-", ignore_cleanup_errors=True)
    )
    workspace = Workspace(DataFolder(Path(scratch)))
    workspace.remark = (
        f"Nothing will be kept when the app stops, since {cause}. Download your work."
    )
    return workspace


def _open_scenario(workspace: Workspace, file: Path) -> None:
    """Open a copy of a scenario: the one from last time, unless the file has changed since."""
    if own := workspace.data.holding(file):
        workspace.open(own)
        return
    draft = draft_of(Loader(file))
    source = fingerprint(str(file.resolve()), draft.file_text())
    if not (copies := [each for each in workspace.data.firms() if each.source == source]):
        workspace.create(draft, "", source)
        return
    workspace.open(workspace.data.folder(copies[0].key))
    if workspace.draft.file_text() != draft.file_text():
        workspace.remark = (
            f"{workspace.firm.state.name} is the app's copy of {file.name}, with your changes "
            "since. History has it as it was."
        )


def serve(
    scenario: Path | None,
    port: int,
    browse: bool,
    announce: Callable[[str], None],
    data: Path | None,
) -> None:
    """Serve until interrupted. `announce` is given the address, and port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot listen on port {port} ({cause}); give another --port") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
    address = f"http://{HOST}:{port}/?token={token}"

    async def run(workspace: Workspace) -> None:
        # With no WebSockets, a request for one is a plain request, which the guard judges.
        config = uvicorn.Config(
            Guard(_application(workspace), port, token),
            http="h11",
            ws="none",
            lifespan="off",
            proxy_headers=False,
            log_level="error",
            timeout_graceful_shutdown=1,
        )
        await workspace.workers.top_up()
        announce(address)
        if browse:
            # A browser that runs in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        await uvicorn.Server(config).serve([listener])

    with listener, ExitStack() as stack, asyncio.Runner() as runner:
        workspace = _workspace(data, stack)
        if scenario:
            _open_scenario(workspace, scenario_path(scenario))
        try:
            runner.run(run(workspace))
        finally:
            # Ctrl-C cancels the task that serves, so this needs one of its own.
            runner.run(workspace.workers.close())
            workspace.check_saved()
