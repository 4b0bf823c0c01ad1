"""The console, the API docs and the examples. All are served from here, so they work without a network."""

from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.examples_folder import EXAMPLES
from service.routes.jobs import json

_CONSOLE = Path(__file__).parents[1] / "console"
_ALLOWED = "default-src 'self'; media-src blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
_POLICY = {"Content-Security-Policy": _ALLOWED}


def install(app: FastAPI) -> None:
    names = sorted(path.name for path in EXAMPLES.glob("*.json"))

    @app.get("/", include_in_schema=False)
    async def console() -> Response:
        return FileResponse(_CONSOLE / "index.html", headers=_POLICY)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Steadybeam API",
            swagger_js_url="static/swagger/swagger-ui-bundle.js",
            swagger_css_url="static/swagger/swagger-ui.css",
            swagger_favicon_url="static/icon.svg",
            swagger_ui_parameters={"validatorUrl": None},
        )

    @app.get("/examples/", include_in_schema=False)
    async def examples() -> Response:
        return json(names)

    app.mount("/examples", StaticFiles(directory=EXAMPLES))
    app.mount("/static/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    app.mount("/static", StaticFiles(directory=_CONSOLE))
