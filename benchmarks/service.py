"""The running service with one worker: the round trip, batches, and how fast it reacts to trouble."""

import http.client
import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from rq import Queue
from rq.serializers import JSONSerializer

import steadybeam as sb
from benchmarks.harness import arguments, median_seconds, milliseconds, table
from benchmarks.live import Running, Service, eventually, is_running
from benchmarks.scenes import JAMMERS_DEG, covariance_of, line, sample_covariance, slow_request
from schemas.kinds.designs import DESIGNS
from service.cores import usable_cores
from service.examples_folder import EXAMPLES
from worker.store import Store

# The paper's scene as it is, and on its jammers alone, where no time goes into finding the signals in the data.
IN_THE_DATA = (EXAMPLES / "paper.json").read_bytes().replace(b'"sinr"', b'"power"')
_JAMMERS = sample_covariance(np.random.default_rng(0), covariance_of(line(12, JAMMERS_DEG), 100), 100)
PAPER = json.dumps(
    json.loads(IN_THE_DATA) | {"covariance": {"re": _JAMMERS.real.tolist(), "im": _JAMMERS.imag.tolist()}}
).encode()
_SPINNER = """
import signal, time
signal.signal(signal.SIGINT, signal.SIG_DFL)
print("ready", flush=True)
while time.process_time() < 300: pass
"""
_BARE_WORKER = """
import sys, redis, rq
store = redis.Redis.from_url(sys.argv[1])
print("ready", flush=True)
rq.SimpleWorker(["bare"], connection=store, serializer="rq.serializers.JSONSerializer").work(logging_level="WARNING")
"""


def _timed(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def _design(connection: http.client.HTTPConnection, body: bytes = PAPER) -> None:
    connection.request("POST", "/v1/designs?wait=30", body)
    assert json.loads(connection.getresponse().read())["status"] == "succeeded"


def round_trip(service: Service, design: Callable[..., None], count: int) -> float:
    """Both sides use the same store, and take turns in blocks of 100 so that they meet the same noise."""
    url = service.store_url()
    queue = Queue("bare", Store(url).redis, serializer=JSONSerializer)

    def no_op() -> None:
        assert queue.enqueue("builtins.int").latest_result(timeout=5)

    calls: list[Callable[[], None]] = [design, lambda: design(IN_THE_DATA), no_op]
    with Running([sys.executable, "-c", _BARE_WORKER, url], service.log.with_name("bare.log")):
        blocks = [[[_timed(call) for _ in range(100)] for call in calls] for _ in range(count // 100 + 1)]
    medians, tails = np.percentile(blocks[1:], [50, 99], axis=(0, 2))
    names = "HTTP submit and wait", "the same with the signals in the data", "no-op on a bare RQ `SimpleWorker`"
    table(
        ["round trip", "median ms", "p99 ms", "against the no-op", "p99 / median"],
        [
            [name, milliseconds(median), milliseconds(tail), f"{median / medians[-1]:.2f}×", f"{tail / median:.2f}×"]
            for name, median, tail in zip(names, medians, tails, strict=True)
        ],
    )
    return float(medians[0])


def _scan(count: int) -> bytes:
    """The paper's scene, with its four signals turned a little further in each design."""
    defaults = json.loads(PAPER)
    signals = defaults.pop("signals")
    designs = [
        {"signals": [signal | {"azimuth_deg": signal["azimuth_deg"] + turn} for signal in signals]}
        for turn in np.linspace(-1, 1, count).tolist()
    ]
    return json.dumps({"defaults": defaults, "designs": designs}).encode()


def _run_batch(service: Service, body: bytes) -> tuple[Any, float, float]:
    """The batch, its seconds from the POST to its end, and the processor seconds of all the service's processes."""

    def busy() -> float:
        return sum(sum(child.cpu_times()[:2]) for child in service.children())

    before, started = busy(), time.perf_counter()
    batch = service.http.post("/v1/batches?wait=300", content=body).json()
    assert batch["succeeded"] == batch["total"], batch
    return batch, time.perf_counter() - started, busy() - before


def _stream(service: Service, batch: Any) -> tuple[float, float]:
    """The megabytes of results, and the most by which the API's memory grew while it sent them."""
    (api,) = service.children("service.app")
    before, most, size = api.memory_info().rss, 0, 0
    with service.http.stream("GET", f"/v1/batches/{batch['id']}/results") as response:
        for data in response.iter_bytes(1 << 20):
            size, most = size + len(data), max(most, api.memory_info().rss - before)
    return size / 1e6, most / 1e6


def batches(service: Service, design: Callable[[], None], idle: float, count: int) -> Iterator[list[str]]:
    request = DESIGNS.read(json.loads(PAPER)).plan.request
    in_process = partial(
        sb.design, request.covariance, request.signals, array=request.array, objective="power", snapshot_count=100
    )
    body = _scan(count)
    # The two take turns, so that a machine whose speed drifts treats both alike.
    turns = [(median_seconds(in_process, 2), *_run_batch(service, body)[1:]) for _ in range(5)]
    each, seconds, busy = np.median(turns, axis=0)
    rate = 1 / each
    yield ["the library in process", f"{rate:,.0f} designs/s", ""]
    yield [
        f"a batch of {count:,}, POST to end",
        f"{count / seconds:,.0f} designs/s",
        f"{count / seconds / rate:.0%}",
    ]
    yield [
        "the same per busy core, API and store included",
        f"{count / busy:,.0f} designs/s",
        f"{count / busy / rate:.0%}",
    ]

    large, longer, _ = _run_batch(service, _scan(10 * count))
    yield [f"a batch of {10 * count:,}", f"{longer:.1f} s", f"{longer / seconds:.1f}×"]
    size, growth = _stream(service, large)
    yield [f"streaming its {size:.0f} MB of results", f"API memory {growth:+.1f} MB", ""]

    spin = [sys.executable, "-c", _SPINNER]
    with ExitStack() as others:
        for core in range(usable_cores()):
            others.enter_context(Running(spin, service.log.with_name(f"busy-{core}.log")))
        crowded = _run_batch(service, body)[1]
    yield [
        f"the batch of {count:,} while other programs fill every core",
        f"{crowded:.1f} s",
        f"{crowded / seconds:.1f}×",
    ]

    location, times = service.http.post("/v1/batches", content=body).headers["location"], list[float]()
    while service.http.get(location).json()["finished_at"] is None and len(times) < 2000:
        times += [_timed(design) for _ in range(20)]
        time.sleep(0.05)
    service.http.delete(location)
    median = float(np.median(times))
    yield ["single designs during a batch, median", f"{milliseconds(median)} ms", f"{median / idle:.1f}× idle"]


def reactions(service: Service) -> Iterator[list[str]]:
    def solving(**options: float) -> tuple[str, psutil.Process]:
        job_id = service.http.post("/v1/designs", json=slow_request(1024) | {"options": options}).json()["id"]
        return job_id, service.solver_of(job_id)

    def until_gone(process: psutil.Process) -> float:
        return _timed(lambda: eventually(lambda: not is_running(process)))

    job_id, solver = solving()
    time.sleep(3)
    solver.kill()
    started = time.perf_counter()
    eventually(lambda: not solver.is_running())
    successor = service.solver_of(job_id)
    yield ["a killed worker's job runs again", f"{time.perf_counter() - started:.1f} s"]
    time.sleep(3)
    service.http.post(f"/v1/designs/{job_id}/cancel")
    yield ["cancel stops native code", f"{until_gone(successor):.2f} s"]
    yield ["a timeout stops native code", f"{until_gone(solving(timeout_seconds=3)[1]) - 3:.2f} s"]


def main() -> None:
    count = 1000 if arguments(__doc__).quick else 10_000
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder)) as service,
        closing(http.client.HTTPConnection("127.0.0.1", service.port)) as connection,
    ):
        design = partial(_design, connection)
        idle = round_trip(service, design, count // 2)
        connection.close()  # it would idle past the keep-alive, and reopens itself
        table(["batches", "measured", "ratio"], batches(service, design, idle, count))
        table(["reaction", "measured"], reactions(service))


if __name__ == "__main__":
    main()
