"""What every action shares: the workspace, the fields that were sent, and the reply."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from seasonsim.app.workspace import Workspace
from seasonsim.model.limits import MAX_FILE_BYTES

Action: TypeAlias = Callable[[Workspace, FormData], Awaitable[dict[str, Any]]]
MOST_FILES, _MOST_FIELDS = 200, 10_000
_BEHIND = "Another tab, or another copy of the app, has made changes; reload this page."


def workspace_of(request: Request) -> Workspace:
    """Return the app's one workspace, as the disk now has it."""
    workspace: Workspace = request.app.state.workspace
    workspace.catch_up()
    return workspace


def is_behind(request: Request) -> bool:
    """Whether another tab has changed something since this one drew its page."""
    workspace, headers = workspace_of(request), request.headers
    is_latest = headers.get("x-revision") == str(workspace.revision)
    return not is_latest and headers.get("x-tab") != workspace.editor


def text_in(form: FormData, name: str) -> str:
    """Return a field that was sent, or nothing."""
    return value if isinstance(value := form.get(name), str) else ""


def action(path: str, act: Action) -> Route:
    """Return the route of something that changes the workspace."""

    async def endpoint(request: Request) -> Response:
        workspace = workspace_of(request)
        async with request.form(
            max_files=MOST_FILES, max_fields=_MOST_FIELDS, max_part_size=MAX_FILE_BYTES // 10
        ) as form:
            # Rows may have moved, so that an old page's edit would land in the wrong one.
            if is_behind(request):
                return PlainTextResponse(_BEHIND, 409)
            workspace.editor = request.headers.get("x-tab", "")
            try:
                return JSONResponse(await act(workspace, form) | {"unsaved": workspace.unsaved})
            finally:
                workspace.revision += 1

    return Route(path, endpoint, methods=["POST"])
