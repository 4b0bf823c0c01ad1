"""Both clients, against the real service and through a proxy that loses answers."""

import asyncio
import dataclasses
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.live import free_port
from benchmarks.scenes import gaussian, line
from steadybeam.client import AsyncClient, Client, JobError, ServiceError
from tests.support import assert_close, jammed

ARRAY = sb.LineArray(8, 0.5)
SIGNAL = sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.02), name="uplink")


class Awaited:
    """The async client behind the interface of the blocking one."""

    def __init__(self, *arguments, **options):
        self.runner, self.client = asyncio.Runner(), AsyncClient(*arguments, **options)

    def __getattr__(self, name):
        return lambda *arguments, **options: self.runner.run(getattr(self.client, name)(*arguments, **options))

    def results(self, batch_id):
        async def gather():
            return [item async for item in self.client.results(batch_id)]

        return self.runner.run(gather())


@pytest.fixture(params=[Client, Awaited], ids=["sync", "async"])
def connect(request):
    opened = []
    yield lambda *arguments, **options: opened.append(request.param(*arguments, **options)) or opened[-1]
    for client in opened:
        client.close()


def assert_alike(actual, expected):
    """The same types and values, but for last digits: freshly compiled code and cached code round differently."""
    assert type(actual) is type(expected)
    if dataclasses.is_dataclass(expected):
        assert_alike(dataclasses.astuple(actual), dataclasses.astuple(expected))
    elif isinstance(expected, tuple):
        for pair in zip(actual, expected, strict=True):
            assert_alike(*pair)
    else:
        assert actual == (pytest.approx(expected, rel=1e-6) if isinstance(expected, float | complex) else expected)


def test_the_same_arguments_give_the_same_result(connect, service):
    rng = np.random.default_rng(0)
    rows = sb.Calibration(measured_vectors=line(8, -15) + 0.1 * gaussian(rng, 30, 8))
    arguments = {
        "snapshots": gaussian(rng, 40, 8).astype(np.complex64),
        "signals": [SIGNAL, sb.Signal(line(8, -15), uncertainty=sb.Wasserstein(), calibration=rows)],
        "array": ARRAY,
        "nulls": [sb.Null(azimuth_deg=50, max_gain_db=-15)],
        "disabled_elements": [7],
        "hardware": sb.Hardware(6),
        "joint_reliability": 0.85,
        "cross_validate": False,
    }
    local, remote = sb.design(**arguments), connect(service.url).design(**arguments)
    assert_close(remote.weights, local.weights)
    for field in ("signals", "warnings", "hardware", "joint_reliability", "output_power"):
        assert_alike(getattr(remote, field), getattr(local, field))
    assert_alike(connect(service.url).evaluate(local.weights, **arguments).signals, local.signals)


def test_errors_are_typed(connect, service):
    client = connect(service.url)
    with pytest.raises(sb.InputError) as invalid:
        client.design(jammed(), [sb.Signal(line(8, 0), reliability=90)])
    assert invalid.value.field == "signals[0].reliability"
    with pytest.raises(sb.InfeasibleError) as infeasible:
        client.design(jammed(), [sb.Signal(line(8, 0), uncertainty=sb.Moment(variance=4))])
    assert infeasible.value.max_reliability == pytest.approx(0.5, abs=0.001)
    with pytest.raises(JobError, match="timeout"):
        connect(service.url, timeout_seconds=1e-6).design(jammed(), [SIGNAL], array=ARRAY)
    with pytest.raises(ServiceError) as missing:
        client.batch("unknown")
    assert (missing.value.status, missing.value.code) == (404, "not_found")
    with pytest.raises(ServiceError, match="no answer"):
        connect(f"http://127.0.0.1:{free_port()}", retry_seconds=0.2).design(jammed(), [SIGNAL], array=ARRAY)


@pytest.fixture
def proxy(service):
    """Forwards to the service, after doing each mischief in its list to one call."""
    mischief, arrivals = [], []

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            act, content = (
                mischief.pop(0) if mischief else None,
                self.rfile.read(int(self.headers["Content-Length"] or 0)),
            )
            arrivals.append(time.monotonic())
            if act == "busy":
                self.wfile.write(b"HTTP/1.0 429 Busy\r\nRetry-After: 1\r\n\r\n")
                return
            if act == "gateway":
                self.wfile.write(
                    b'HTTP/1.0 503 Away\r\nContent-Type: application/problem+json\r\n\r\n{"title": "Away"}'
                )
                return
            headers = {name: value for name, value in self.headers.items() if name == "Idempotency-Key"}
            answer = service.http.request(self.command, self.path, content=content, headers=headers)
            head = f"HTTP/1.0 {answer.status_code} OK\r\nContent-Length: {len(answer.content)}\r\n\r\n".encode()
            self.wfile.write(head + answer.content[: len(answer.content) // 2 + 7 if act == "cut" else None])

        do_GET = do_POST = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield f"http://127.0.0.1:{server.server_port}", mischief, arrivals
        server.shutdown()


def test_retries_honour_retry_after_and_make_one_job(connect, service, proxy):
    url, mischief, arrivals = proxy
    mischief += ["busy", "cut"]
    before = {job["id"] for job in service.http.get("/v1/designs").json()["items"]}
    assert connect(url).design(jammed(), [SIGNAL], array=ARRAY).signals[0].name == "uplink"
    assert len({job["id"] for job in service.http.get("/v1/designs").json()["items"]} - before) == 1
    assert len(arrivals) == 3
    assert arrivals[1] - arrivals[0] >= 1


def test_a_gateways_own_problem_is_retried(connect, proxy):
    url, mischief, arrivals = proxy
    mischief.append("gateway")
    assert connect(url).design(jammed(), [SIGNAL], array=ARRAY).signals[0].name == "uplink"
    assert len(arrivals) == 2


def test_loopback_goes_past_a_proxy(connect, service, proxy, monkeypatch):
    url, _, arrivals = proxy
    for name in ("NO_PROXY", "no_proxy", "http_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HTTP_PROXY", url)
    assert connect(service.url).design(jammed(), [SIGNAL], array=ARRAY).signals[0].name == "uplink"
    assert arrivals == []


def test_a_broken_stream_of_results_is_picked_up(connect, proxy):
    url, mischief, _ = proxy
    client, designs = connect(url), [{"nulls": [sb.Null(azimuth_deg=azimuth)]} for azimuth in range(10, 70, 5)]
    batch = client.submit_batch(designs, covariance=jammed(), signals=[SIGNAL], array=ARRAY)
    assert client.batch(batch.id, wait=60).failed == 1
    mischief += ["cut", "cut"]
    items = list(client.results(batch.id))
    assert [item.index for item in items] == list(range(12))
    assert isinstance(items[0].error, sb.InfeasibleError)
    assert_close(items[11].result.weights, sb.design(jammed(), [SIGNAL], array=ARRAY, **designs[11]).weights)
    assert client.cancel_batch(batch.id).status == "succeeded"


@pytest.mark.parametrize("options", [{"nulls": None, "disabled_elements": None}, {"disabled_elements": 0}])
def test_absent_and_lone_values_mean_the_same_locally(connect, service, options):
    remote = connect(service.url).design(jammed(), [SIGNAL], array=ARRAY, **options)
    assert_close(sb.design(jammed(), [SIGNAL], array=ARRAY, **options).weights, remote.weights)
    assert (remote.weights[0] == 0) == (options["disabled_elements"] == 0)


def test_slips_in_the_arguments_are_named(connect, service):
    with pytest.raises(sb.InputError, match='nearest is "solver"'):
        connect(service.url).design(jammed(), [SIGNAL], solvr="native")
    with pytest.raises(sb.InputError, match=r"write CES\("):
        connect(service.url).design(jammed(), [sb.Signal(line(8, 10), uncertainty=sb.CES)])
