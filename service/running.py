"""What `steadybeam serve` and `steadybeam worker` run: the store, the API and the workers, until told to stop."""

import signal
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from shlex import quote

from service.examples_folder import EXAMPLES
from service.settings import Settings
from steadybeam.client.addresses import is_loopback
from worker import logs, requirements
from worker.embedded import EmbeddedStore
from worker.processes import Child, StartupError, spawn
from worker.store import AWAY, Store
from worker.supervisor import TICK_SECONDS, Supervisor


def serve(settings: Settings) -> None:
    _check_access(settings)
    with ExitStack() as stack:
        stopping = _catch_signals()
        listener, children = stack.enter_context(_listen(settings)), []
        url = settings.redis_url
        if url is None:
            embedded = EmbeddedStore(Path(settings.data_dir), settings.store_memory_mb, settings.fsync)
            stack.callback(embedded.stop)
            url, children = embedded.url, [embedded.child]
        supervisor = _supervise(stack, url, settings)
        # The parent owns the socket, so connections wait in its backlog while the API restarts.
        given = asdict(replace(settings, redis_url=url)) | {"descriptor": listener.fileno()}
        api = Child("API", partial(spawn, "service.app", given, descriptors=[listener.fileno()]))
        stack.callback(api.stop, 5)
        stack.callback(listener.close)
        _run(supervisor, [*children, api], stopping, _welcome(settings, listener.getsockname()[1]))


def work(settings: Settings) -> None:
    assert settings.redis_url is not None
    with ExitStack() as stack:
        stopping = _catch_signals()
        _run(
            _supervise(stack, settings.redis_url, settings),
            [],
            stopping,
            f"Steadybeam workers ready: {settings.workers}",
        )


def _catch_signals() -> Callable[[], bool]:
    caught: list[int] = []
    logs.configure()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # respect nohup
            signal.signal(number, lambda received, frame: caught.append(received))
    return lambda: bool(caught)


def _run(supervisor: Supervisor, children: Sequence[Child], stopping: Callable[[], bool], welcome: str | None) -> None:
    while not stopping():
        for child in children:
            child.tend()
        supervisor.tend()
        if welcome and supervisor.is_warm():
            print(welcome, flush=True)
            welcome = None
        time.sleep(TICK_SECONDS)


def _supervise(stack: ExitStack, url: str, settings: Settings) -> Supervisor:
    """A store that is away is waited for. One that can never work is refused."""
    try:
        risks = requirements.check(Store(url).redis)
    except ValueError:
        raise StartupError("--redis-url must look like redis://HOST:PORT, rediss://HOST:PORT or unix://PATH") from None
    except AWAY:
        risks = ["it is away, so it was not checked"]
    for risk in risks:
        logs.warning("the store may lose or refuse jobs", cause=risk)
    supervisor = Supervisor(url, settings.workers, settings.threads)
    stack.callback(supervisor.stop, settings.grace_seconds)
    return supervisor


def _check_access(settings: Settings) -> None:
    if not (settings.api_key or settings.allow_unauthenticated or is_loopback(settings.host)):
        raise StartupError(
            f"listening on {settings.host} would open the service to the network: "
            "set STEADYBEAM_API_KEY, or pass --allow-unauthenticated"
        )
    if settings.tls_certificate or settings.tls_key:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(settings.tls_certificate or "", settings.tls_key)
        except OSError as error:
            raise StartupError(f"cannot load --tls-certificate with --tls-key: {error}") from None


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0].lower()
        raise StartupError(
            f"cannot listen on {settings.host} port {settings.port}: {cause}; try another --port"
        ) from None


def _welcome(settings: Settings, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    url = f"{'https' if settings.tls_certificate else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
    key = ' -H "Authorization: Bearer $STEADYBEAM_API_KEY"' if settings.api_key else ""
    return (
        f"Steadybeam is ready. Console: {url}/  API docs: {url}/docs\nDesign the paper's scene:\n"
        f"  curl{key} --data-binary @{quote(str(EXAMPLES / 'paper.json'))} '{url}/v1/designs?wait=30'"
    )
