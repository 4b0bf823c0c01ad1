"""A stream's round trip against a bare WebSocket echo on the same server, with the same client and frames."""

import json
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import uvicorn
from starlette.types import Receive, Scope, Send
from websockets.sync.client import ClientConnection, connect

from benchmarks.harness import arguments, milliseconds, table
from benchmarks.live import Running, Service, free_port
from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance
from steadybeam.wire.frames import HEAD, SEQUENCE
from worker.warmup import warm

SNAPSHOTS, BLOCK = 1000, 100
# The objective, the number of elements, and the wanted signal's power in the data.
CASES = (("power", 16, 0), ("auto", 16, 0), ("sinr", 16, 0), ("sinr", 16, 10), ("power", 64, 0), ("sinr", 64, 10))


async def echo(scope: Scope, receive: Receive, send: Send) -> None:
    await receive()
    await send({"type": "websocket.accept"})
    while (event := await receive())["type"] == "websocket.receive":
        await send({"type": "websocket.send", "bytes": event["bytes"]})


def frames(elements: int, power: float) -> list[bytes]:
    """Two 30 dB jammers, of which one moves to and fro, on channels that err by 0.1."""
    rng = np.random.default_rng(0)
    gains = 1 + 0.1 * gaussian(rng, elements)
    paths = (line(elements, [10, -35 + 2 * np.sin(2 * np.pi * step / BLOCK), 50]) * gains for step in range(BLOCK))
    matrices = (sample_covariance(rng, covariance_of(sources, [power, 1e3, 1e3]), SNAPSHOTS) for sources in paths)
    return [SEQUENCE.pack(step) + matrix.astype("<c8").tobytes() for step, matrix in enumerate(matrices)]


def timed(socket: ClientConnection, messages: list[bytes], solved: bool) -> list[float]:
    times = []
    for message in messages:
        started = time.perf_counter()
        socket.send(message)
        reply = socket.recv()
        times.append(time.perf_counter() - started)
        assert isinstance(reply, bytes) and not (solved and HEAD.unpack_from(reply)[1])
    return times


def measure(service: Service, bare: ClientConnection, case: tuple[str, int, float], blocks: int) -> list[object]:
    objective, elements, power = case
    request = {
        "array": {"type": "ula", "elements": elements, "spacing_wavelengths": 0.5},
        "signals": [{"azimuth_deg": 10, "uncertainty": {"model": "ces", "variance": 0.01}}],
        "options": {"objective": objective},
        "snapshot_count": SNAPSHOTS,
    }
    messages, ours, echoed = frames(elements, power), list[float](), list[float]()
    with connect(f"ws://127.0.0.1:{service.port}/v1/streams", compression=None, proxy=None) as stream:
        stream.send(json.dumps(request))
        stream.recv()
        timed(stream, messages, True)
        for _ in range(blocks):
            ours += timed(stream, messages, True)
            echoed += timed(bare, messages, False)
    median, base, p99 = float(np.median(ours)), float(np.median(echoed)), float(np.quantile(ours, 0.99))
    figures = [milliseconds(median), milliseconds(base), f"{median / base:.1f}×", f"{p99 / median:.1f}×"]
    return [objective, elements, "in the data" if power else "absent", *figures]


def main() -> None:
    blocks, port = 5 if arguments(__doc__).quick else 30, free_port()
    warm()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        service = stack.enter_context(Service(folder))
        command = [sys.executable, "-c", f"from benchmarks.streams import serve_echo; serve_echo({port})"]
        stack.enter_context(Running(command, folder / "echo.log", {"PYTHONPATH": str(Path.cwd())}, "running"))
        bare = stack.enter_context(connect(f"ws://127.0.0.1:{port}", compression=None, proxy=None))
        header = ["objective", "M", "signal", "median ms", "echo ms", "ratio", "p99 / median"]
        table(header, (measure(service, bare, case, blocks) for case in CASES))


def serve_echo(port: int) -> None:
    uvicorn.run(echo, port=port, ws="websockets-sansio", ws_per_message_deflate=False, lifespan="off")


if __name__ == "__main__":
    main()
