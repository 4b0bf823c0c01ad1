"""Who may use the API: the key, and the refusal of requests that another site's page makes a browser send."""

import hashlib
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from service.problems import Problem
from service.settings import Settings
from steadybeam.client.addresses import is_loopback

_OPEN_PATHS = ("/", "/healthz", "/readyz", "/docs", "/openapi.json")
_OPEN_FOLDERS = ("/static/", "/examples/")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._key = settings.api_key and hashlib.sha256(settings.api_key.encode()).digest()
        self._local_only = not settings.api_key and not settings.allow_unauthenticated

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "websocket":
            refusal = self._refusal("CONNECT", Headers(scope=scope))
        elif (
            scope["type"] == "http" and scope["path"] not in _OPEN_PATHS and not scope["path"].startswith(_OPEN_FOLDERS)
        ):
            refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal.response() if refusal else self._app)(scope, receive, send)

    def _refusal(self, method: str, headers: Headers) -> Problem | None:
        if self._key:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            digest = hashlib.sha256(token.strip().encode("latin-1")).digest()
            if not hmac.compare_digest(digest, self._key) or scheme.lower() != "bearer":
                detail = "send the service's API key as Authorization: Bearer KEY"
                return Problem(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
        host = headers.get("host", "localhost")
        # A hostile page can point its own name at 127.0.0.1, and is then same-origin.
        if self._local_only and not is_loopback(_hostname(host)):
            detail = "without an API key the service answers only to localhost; set STEADYBEAM_API_KEY"
            return Problem(403, "forbidden_host", detail)
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        foreign = site not in ("same-origin", "none") if site else origin and origin.partition("://")[2] != host
        if foreign and method not in ("GET", "HEAD"):
            return Problem(403, "forbidden_origin", "a page from another origin may not change anything here")
        return None


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
