"""HEAD wherever there is GET, and a complete Allow header on a 405, as RFC 9110 asks."""

from collections.abc import Mapping
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.routing import compile_path
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Methods:
    """`paths` are those of the OpenAPI schema. Any other path is a page, which takes GET."""

    def __init__(self, app: ASGIApp, paths: Mapping[str, Any]) -> None:
        self._app, self._paths = app, [(compile_path(path)[0], methods) for path, methods in paths.items()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def completed(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 405:
                MutableHeaders(scope=message)["Allow"] = self._list_methods(scope["path"])
            await send(message)

        # The server keeps its own scope, and so leaves the body out.
        as_get = {**scope, "method": "GET", "head": True} if scope.get("method") == "HEAD" else scope
        await self._app(as_get, receive, completed)

    def _list_methods(self, path: str) -> str:
        names = {name.upper() for pattern, methods in self._paths if pattern.match(path) for name in methods} or {"GET"}
        return ", ".join(sorted(names | {"HEAD"} if "GET" in names else names))
