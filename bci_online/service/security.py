"""Decides who may use the service, and how much they may send."""

import ipaddress
import secrets
from urllib.parse import quote, unquote, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bci_online.core import limits
from bci_online.core.errors import RefusalError, TooLargeError
from bci_online.core.settings import ServerSettings
from bci_online.service.problems import refusal_response

_COOKIE = "bci_online_token"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class ForbiddenError(RefusalError):
    """The request comes from a page or a name that is not allowed."""

    code = "forbidden"
    status = 403


class UnauthorizedError(RefusalError):
    """The request lacks the token."""

    code = "unauthorized"
    status = 401


def is_loopback(host: str) -> bool:
    """Tell whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


def check_binding(settings: ServerSettings) -> None:
    """Refuse to offer EEG beyond this machine without a token."""
    if not (is_loopback(settings.host) or settings.token):
        raise RefusalError(
            f"Listening on {settings.host!r} would open EEG to the network, so it needs a token. "
            "Set BCI_ONLINE_TOKEN, or `token` under [server] in the config."
        )


def allowed_origins(settings: ServerSettings) -> list[str]:
    """Return the allow-list as browsers write origins."""
    return [origin.rstrip("/").casefold() for origin in settings.allow_origins]


class AccessGuard:
    """Checks Host, Origin, the token and the size of the body, for HTTP and the WebSocket alike."""

    def __init__(self, app: ASGIApp, settings: ServerSettings) -> None:
        self._app = app
        self._token = settings.token
        self._origins = allowed_origins(settings)
        self._hosts = {host.casefold() for host in settings.allow_hosts}
        self._any_host = not is_loopback(settings.host)  # There the token does the guarding.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on, or refuse it."""
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection = HTTPConnection(scope)
        try:
            self._check_sender(connection)
            self._check_token(connection)
            _check_size(connection, int(connection.headers.get("content-length", 0)))
        except RefusalError as refusal:
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await refusal_response(refusal)(scope, receive, send)
        if scope["type"] == "http":
            receive, send = _counting(connection, receive), self._with_headers(connection, send)
        return await self._app(scope, receive, send)

    def _check_sender(self, connection: HTTPConnection) -> None:
        headers = connection.headers
        host, origin = headers.get("host", "").casefold(), headers.get("origin", "").casefold()
        name = _host_name(host)
        if not (self._any_host or is_loopback(name) or name in self._hosts):
            raise ForbiddenError(
                f"The host {name!r} is not allowed. Use 127.0.0.1, or add it to allow_hosts."
            )
        if origin and origin not in (f"http://{host}", f"https://{host}", *self._origins):
            raise ForbiddenError(f"Pages from {origin!r} are not allowed. Add it with --allow-origin.")
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not origin
        if embedded and headers.get("sec-fetch-dest") != "document":
            raise ForbiddenError("Other pages may not embed this service. Use fetch, with --allow-origin.")

    def _check_token(self, connection: HTTPConnection) -> None:
        if not self._token or connection.scope["path"] == "/v1/health":
            return
        scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
        offered = (
            bearer.strip() if scheme.casefold() == "bearer" else "",
            connection.query_params.get("token", ""),
            unquote(connection.cookies.get(_COOKIE, "")),
        )
        if not any(map(self._is_token, offered)):
            raise UnauthorizedError(
                "The token is missing or wrong. Send 'Authorization: Bearer TOKEN', or add ?token=TOKEN."
            )

    def _is_token(self, text: str) -> bool:
        return bool(
            self._token and secrets.compare_digest(text.encode(errors="replace"), self._token.encode())
        )

    def _with_headers(self, connection: HTTPConnection, send: Send) -> Send:
        """Add the protective headers. A page opened with ?token= gets a cookie, for what it then loads."""

        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                is_page = headers.get("content-type", "").startswith("text/html")
                if is_page and self._is_token(token := connection.query_params.get("token", "")):
                    headers["Set-Cookie"] = (
                        f"{_COOKIE}={quote(token, safe='')}; HttpOnly; SameSite=Strict; Path=/"
                    )
            await send(message)

        return sending


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _check_size(connection: HTTPConnection, size: int) -> None:
    path = connection.scope["path"]
    large = limits.MAX_SAMPLES_BODY_BYTES if path.endswith("/score") else limits.MAX_BODY_BYTES
    most = limits.MAX_MODEL_BYTES if path == "/v1/models" else large
    if size > most:
        raise TooLargeError(f"The body is over this route's limit of {most >> 20} MiB. Send less at a time.")


def _counting(connection: HTTPConnection, receive: Receive) -> Receive:
    """Enforce the limit on a body that did not declare its length."""
    size = 0

    async def receiving() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        _check_size(connection, size)
        return message

    return receiving
