"""Who may talk to the server, and what the page may do.

Any web page and any user of the machine can send requests to a loopback port. The token in the
path keeps both out. `Host` is checked against DNS rebinding, and `Origin` against other pages.
A cookie would not serve for the token, since browsers send it to every port of a host.
"""

from __future__ import annotations

import hmac

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_REQUEST = 2 * 2**20

#: Plotly makes an empty style element, and fills it through the DOM.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; connect-src 'self';"
    " img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


class Guard:
    """Middleware in front of every route."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app, self._token = app, token.encode()
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        refusal = self._refusal(scope)
        app = self._app if refusal is None else PlainTextResponse(refusal[1], refusal[0])
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host")
        if host not in self._hosts:
            return 403, "The explorer answers only to 127.0.0.1 and localhost, on its own port."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The explorer answers only to its own page."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not hmac.compare_digest(given.encode(errors="replace"), self._token):
            return 403, "Open the whole address that 'lotka explore' printed."
        if "transfer-encoding" in headers:
            return 411, "A request must give its length."
        if int(headers.get("content-length", 0)) > LARGEST_REQUEST:
            return 413, f"The model is too long: a request holds up to {LARGEST_REQUEST >> 20} MB."
        return None
