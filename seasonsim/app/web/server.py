"""Serving the app on this machine alone."""

import asyncio
import mimetypes
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from seasonsim.app.templating import sentence
from seasonsim.app.web import editing, pages, running, uploads
from seasonsim.app.web.guard import HOST, Guard
from seasonsim.app.work.opening import draft_of
from seasonsim.app.workspace import Workspace
from seasonsim.files.scenario_file import Loader, scenario_path
from seasonsim.model.errors import InputError


async def _plain_error(request: Request, error: Exception) -> Response:
    return PlainTextResponse(sentence(str(error)), 400)


def _application(workspace: Workspace) -> Starlette:
    # Windows takes this from its registry, where it is often wrong.
    mimetypes.add_type("text/javascript", ".js")
    static = Mount("/static", StaticFiles(packages=[("seasonsim.app", "static")]))
    routes = [static, *editing.ROUTES, *running.ROUTES, *uploads.ROUTES, *pages.ROUTES]
    application = Starlette(routes=routes, exception_handlers={InputError: _plain_error})
    application.state.workspace = workspace
    return application


def serve(scenario: Path | None, port: int, browse: bool, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` is given the address, and port 0 is any that is free."""
    draft = draft_of(Loader(scenario_path(scenario))) if scenario else None
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot listen on port {port} ({cause}); give another --port") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
    address = f"http://{HOST}:{port}/?token={token}"

    async def run(workspace: Workspace) -> None:
        if draft:
            workspace.change(draft, {}, "opening the scenario")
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

    with (
        listener,
        TemporaryDirectory(prefix="seasonsim-", ignore_cleanup_errors=True) as folder,
        asyncio.Runner() as runner,
    ):
        workspace = Workspace(Path(folder))
        try:
            runner.run(run(workspace))
        finally:
            # Ctrl-C cancels the task that serves, so this needs one of its own.
            runner.run(workspace.workers.close())
