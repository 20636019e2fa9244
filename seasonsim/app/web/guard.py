"""Who may call the server, and what a browser may do with its pages."""

import asyncio
from contextlib import suppress
from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from seasonsim.app.web.requests import MOST_FILES
from seasonsim.model.limits import MAX_FILE_BYTES

HOST = "127.0.0.1"
TOO_LARGE = f"There may be up to {MOST_FILES} files, and {MAX_FILE_BYTES // 10**6} MB in all."
# Room for the headings that a browser puts between the files.
_MOST_BYTES = MAX_FILE_BYTES + 100_000
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # The back button must not bring up an answer for inputs that have changed since.
    "Cache-Control": "no-store",
}


class Guard:
    """Lets through only requests that have the token, and that no other site has sent."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token
        # A browser leaves out the port if it is 80.
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")]
        # All ports of a host share its cookies.
        self._cookie = f"seasonsim-{port}"

    def _is_token(self, text: str) -> bool:
        return compare_digest(text.encode(errors="replace"), self._token.encode())

    def _refusal(self, request: HTTPConnection) -> tuple[str, int] | None:
        headers = request.headers
        own = f"http://{headers.get('host')}"
        if headers.get("host") not in self._hosts or headers.get("origin", own) != own:
            return "This app answers only its own pages, at the address that it printed.", 403
        given = request.query_params.get("token", request.cookies.get(self._cookie, ""))
        if not self._is_token(given):
            return "Open the address that the app printed when it last started.", 403
        if "transfer-encoding" in headers:
            return "A request must state its length.", 411
        return (TOO_LARGE, 413) if int(headers.get("content-length", 0)) > _MOST_BYTES else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse a request, or pass it on."""
        request = HTTPConnection(scope)
        refusal = self._refusal(request)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if "token" in request.query_params and not refusal:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        app = PlainTextResponse(*refusal) if refusal else self._app
        try:
            await app(scope, receive, send_with_headers)
        except asyncio.CancelledError:
            # The server cancels what is under way when it stops, and would print that as a fault.
            with suppress(RuntimeError):
                await PlainTextResponse("The app has stopped.", 503)(scope, receive, send)
