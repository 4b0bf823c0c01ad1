"""Streams on a real service, by the wire format and through the clients."""

import asyncio
import json
import shutil
import struct
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import steadybeam as sb
from benchmarks.live import Service, eventually, free_port
from benchmarks.scenes import slow_request
from steadybeam.client import AsyncClient, Client, ServiceError
from tests.support import EXAMPLES, assert_close, jammed, request, unwire

ARRAY, SIGNALS = sb.LineArray(8, 0.5), [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.02))]
OPENING = request(covariance=None, stream={"dtype": "complex128"})
EXPECTED = sb.design(jammed(), SIGNALS, array=ARRAY, solver="clarabel")


def opened(service, **options):
    return connect(f"ws://127.0.0.1:{service.port}/v1/streams", proxy=None, max_size=None, **options)


def say(socket, document):
    socket.send(json.dumps(document))
    return json.loads(socket.recv(60))


def ask(socket, sequence, matrix):
    socket.send(struct.pack("<Q", sequence) + np.asarray(matrix, "<c16").tobytes())
    return struct.unpack_from("<QII", reply := socket.recv(60)), reply[16:]


def test_the_wire_format(service):
    with opened(service) as socket:
        assert say(socket, OPENING) == {"status": "ready", "elements": 8}
        assert say(socket, {"report": True})["code"] == "no_result"
        head, rest = ask(socket, 2**63 + 5, jammed())
        assert (head, len(rest)) == ((2**63 + 5, 0, 0), 132)
        assert_close(np.frombuffer(rest[:128], "<c16"), EXPECTED.weights, 1e-4)
        assert struct.unpack("<f", rest[128:])[0] == pytest.approx(EXPECTED.signals[0].reliability.predicted, abs=1e-5)
        assert_close(unwire(say(socket, {"report": True})["weights"]), EXPECTED.weights, 1e-4)

        assert ask(socket, 6, np.full((8, 8), np.nan)) == ((6, 1, 0), b"")
        assert "must be finite" in say(socket, {"report": True})["error"]["message"]
        assert ask(socket, 7, np.eye(7)) == ((7, 1, 0), b"")
        assert say(socket, {"signals": [{"azimuth_deg": 0}]})["status"] == "ready"
        head, rest = ask(socket, 8, np.diag([1, 1, 1, 0, 1, 1, 1, 1]))
        assert head == (8, 0, 1 << 3)
        assert np.isnan(struct.unpack("<f", rest[128:])[0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"covariance": [[1]]}, "the frames bring the data"),
        ({"stream": {"forgetting": 1}}, "stream.forgetting"),
        ({"stream": {"dtype": "int8"}}, "stream.dtype"),
        ({"options": {"objective": "best"}}, "options.objective"),
        ({"signals": [{"azimuth_deg": 0, "uncertainty": {"model": "moment", "variance": 9}}]}, "no weights keep"),
        ({"array": None, "signals": [{"steering_vector": [1] * 3000}]}, "the limit is 2,048"),
    ],
)
def test_a_bad_request_gets_a_problem_and_a_close(service, change, cause):
    with opened(service) as socket:
        problem = say(socket, OPENING | change)
        assert (problem["status"], cause in problem["detail"]) == (422, True)
        with pytest.raises(ConnectionClosed):
            socket.recv(10)


def test_the_newest_frame_wins_and_a_slow_one_stalls_nothing_else(service, http):
    frame = np.eye(224, dtype="<c8").tobytes()
    with opened(service) as slow, opened(service) as quick:
        say(quick, OPENING)
        assert say(slow, slow_request(224) | {"snapshots": None})["status"] == "ready"
        for sequence in range(20):
            slow.send(struct.pack("<Q", sequence) + frame)
        assert ask(quick, 1, jammed())[0] == (1, 0, 0)
        assert http.get("/healthz").is_success
        with pytest.raises(TimeoutError):
            slow.recv(0)
        heads = [struct.unpack_from("<QII", slow.recv(120)) for _ in range(2)]
        assert (heads[1][:2], [head[2] >> 30 & 1 for head in heads]) == ((19, 0), [0, 1])
        assert say(slow, {"report": True})["skipped"] == 18
        metrics = http.get("/metrics").text
        assert 'steadybeam_stream_frames_total{outcome="skipped"} 18' in metrics
        assert "steadybeam_streams 2" in metrics


def test_the_key_the_origin_and_the_limits(tmp_path):
    flags = "--max-streams", 1, "--stream-idle-seconds", 1, "--max-body-mb", 0.01
    with Service(tmp_path, *flags, workers=0, key="sesame") as service:
        key = {"Authorization": "Bearer sesame"}
        for headers, status in (({}, 401), (key | {"Origin": "http://elsewhere.example"}, 403)):
            with pytest.raises(InvalidStatus, match=str(status)), opened(service, additional_headers=headers):
                pass
        with opened(service, additional_headers=key) as first, opened(service, additional_headers=key) as second:
            assert json.loads(second.recv(10))["code"] == "too_many_streams"
            assert json.loads(first.recv(10))["code"] == "idle_timeout"
        with (
            Client(service.url, api_key="sesame") as client,
            client.stream(SIGNALS, array=ARRAY, frames="snapshots") as stream,
        ):
            with pytest.raises(ServiceError, match="size limit"):
                stream.update(np.ones((200, 8)))
            stream.update(np.eye(8))
            time.sleep(1.3)
            assert stream.update(np.eye(8)).sequence == 3
        with opened(service, additional_headers=key, max_queue=1, close_timeout=0) as deaf:
            say(deaf, OPENING)
            ask(deaf, 0, jammed())
            with suppress(ConnectionClosed):
                for _ in range(20_000):
                    deaf.send('{"report": true}')
            eventually(lambda: "steadybeam_streams 0" in service.http.get("/metrics").text, 60)
        with Client(service.url, api_key="wrong") as client, pytest.raises(ServiceError, match="API key"):
            client.stream(SIGNALS, array=ARRAY)


def test_the_client_raises_as_the_library_does_and_outlives_the_api(tmp_path):
    with (
        Service(tmp_path, workers=0) as service,
        Client(service.url) as client,
        client.stream(SIGNALS, array=ARRAY) as stream,
    ):
        assert_close(stream.update(jammed()).weights, EXPECTED.weights, 1e-4)
        with pytest.raises(sb.InputError, match="not Hermitian"):
            stream.update(np.tri(8))
        with pytest.raises(sb.InfeasibleError):
            stream.change(signals=[sb.Signal(azimuth_deg=0, uncertainty=sb.Moment(variance=9))])
        stream.change(objective="sinr")
        stream.update(jammed())
        service.children("service.app")[0].kill()
        assert_close(stream.update(jammed()).weights, EXPECTED.weights, 1e-4)
        assert stream.report().objective == "sinr"


def test_the_asynchronous_client(service):
    async def main():
        async with AsyncClient(service.url) as client, client.stream(SIGNALS, array=ARRAY) as stream:
            return await stream.update(jammed()), await stream.report()

    answer, result = asyncio.run(main())
    assert_close(answer.weights, EXPECTED.weights, 1e-4)
    assert answer.predicted[0] == pytest.approx(result.signals[0].reliability.predicted)


@pytest.mark.skipif(not shutil.which("nginx"), reason="no nginx")
def test_behind_a_proxy_with_a_prefix(service, tmp_path):
    port, folders = (
        free_port(),
        "".join(f"{kind}_temp_path t;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")),
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {folders}"
        f"server {{ listen 127.0.0.1:{port}; location /beams/ {{ proxy_pass {service.url}/; proxy_http_version 1.1;"
        "proxy_set_header Host $http_host; proxy_set_header Upgrade $http_upgrade;"
        "proxy_set_header Connection upgrade; } } }"
    )
    with subprocess.Popen(["nginx", "-p", tmp_path, "-e", "stderr", "-c", "nginx.conf"]) as proxy:
        try:
            with Client(f"http://127.0.0.1:{port}/beams") as client, client.stream(SIGNALS, array=ARRAY) as stream:
                assert_close(stream.update(jammed()).weights, EXPECTED.weights, 1e-4)
        finally:
            proxy.terminate()


def test_the_example_keeps_a_moving_jammer_down(service):
    printed = subprocess.check_output([sys.executable, EXAMPLES / "clients/stream.py", service.url, "80"], text=True)
    gains = [(float(line.split()[3]), float(line.split()[6])) for line in printed.splitlines()]
    assert len(gains) == 3
    assert all(leaked < -40 and kept > 0 for leaked, kept in gains)
