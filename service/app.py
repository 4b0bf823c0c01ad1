"""The API process."""

import asyncio
import gc
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI

from service import openapi, problems
from service.access import Guard
from service.backend import Backend
from service.methods import Methods
from service.routes import arrays, batches, beampattern, console, operation, pages
from service.routes.kinds import create_routers
from service.settings import Settings
from service.streams.endpoint import Endpoint, Streams
from worker.processes import child_settings

_DESCRIPTION = (
    "Beamforming weights that keep each wanted signal's gain with a stated probability. "
    "The output is y = wᴴx, R = E[x xᴴ], snapshots and samples are rows, and angles are in degrees."
)


def create(backend: Backend) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        listener = asyncio.create_task(backend.listen())
        yield
        listener.cancel()

    app = FastAPI(
        title="Steadybeam", version=version("steadybeam"), description=_DESCRIPTION, lifespan=lifespan, docs_url=None,
        redoc_url=None, redirect_slashes=False, generate_unique_id_function=lambda route: route.name,
    )  # fmt: skip
    app.state.backend, app.state.streams = backend, Streams(backend.settings, backend.submitter.arrays)
    for router in (
        *create_routers(),
        beampattern.router,
        arrays.router,
        batches.router,
        operation.router,
        console.router,
    ):
        app.include_router(router)
    pages.install(app)
    problems.install(app)
    schema = openapi.describe(app)
    app.add_middleware(Methods, paths=schema["paths"])
    app.add_middleware(Endpoint, streams=app.state.streams)
    app.add_middleware(Guard, settings=backend.settings)
    app.openapi = lambda: schema  # type: ignore[method-assign]
    return app


def main() -> None:
    given = child_settings()
    listener, settings = socket.socket(fileno=given.pop("descriptor")), Settings(**given)
    backend = Backend(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            backend.close()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        create(backend), log_config=None, access_log=False, server_header=False, proxy_headers=False,
        timeout_keep_alive=75, timeout_graceful_shutdown=3, ssl_certfile=settings.tls_certificate,
        ssl_keyfile=settings.tls_key, ws="websockets-sansio", ws_per_message_deflate=False,
        ws_ping_interval=None,  # a paused client answers no ping, and only the idle time may end its stream
        ws_max_size=int(settings.max_body_mb * 2**20),
    )  # fmt: skip
    # While a thread validates a large batch, the loop waits this long for the interpreter at each turn.
    sys.setswitchinterval(1e-4)
    gc.freeze()
    Server(config).run([listener])


if __name__ == "__main__":
    main()
