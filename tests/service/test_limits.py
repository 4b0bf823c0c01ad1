"""No upload and no request stops the service, and every job that is accepted ends."""

import io
import json
import subprocess
from contextlib import ExitStack

import h5py
import numpy as np
import pytest
import redis
from scipy.io import savemat

import steadybeam as sb
from benchmarks.live import COMMAND, Service
from benchmarks.scenes import gaussian
from schemas.requests import BatchRequest
from steadybeam.client import Client
from steadybeam.wire.arrays import encode_array
from tests.service.test_streams import opened, say
from tests.support import accepted, ended, problem, request, solved
from worker.planning import estimate_least_seconds

RNG = np.random.default_rng(0)


def upload(http, *files, **settings):
    named = [pair for name, data in files for pair in (("name", name), ("size", len(data)))]
    return http.post("/console/capture", params=[*named, *settings.items()], content=b"".join(d for _, d in files))


def flipped_mat():
    savemat(buffer := io.BytesIO(), {"X": gaussian(RNG, 20, 4)})
    data = bytearray(buffer.getvalue())
    data[176] ^= 0x40
    return bytes(data)


def huge_hdf5():
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        file.create_dataset("X", (10**12, 8), np.complex64, chunks=(1024, 8))
    return buffer.getvalue()


def packed_zeros():
    np.savez_compressed(buffer := io.BytesIO(), X=np.zeros((2_000_000, 8)))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("a.mat", flipped_mat, "a.mat"),
        ("a.h5", huge_hdf5, "declares 8,000,000,000,000"),
        ("a.npz", packed_zeros, "declares"),
    ],
)
def test_a_harmful_file_is_refused_by_name(service, tmp_path, name, make, words):
    (api,) = service.children("service.app")
    (tmp_path / name).write_bytes(data := make())
    assert words in problem(upload(service.http, (name, data)))["detail"]
    assert service.children("service.app") == [api]
    run = subprocess.run([COMMAND, "survey", "--snapshots", name], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, name in run.stderr, words in run.stderr) == (2, True, True)


def test_two_uploads_of_one_name_are_both_kept(http):
    first, second = (np.full(100, level, np.complex64).tobytes() for level in (1, 2))
    read = upload(http, ("rx.cf32", first), ("rx.cf32", second)).json()
    assert np.diagonal(read["data"]["covariance"]["re"]).tolist() == [1, 4]


def bands(count, elements, rows=None, **subbands):
    body = {
        "signals": [{"steering_vector": [1] * elements}],
        "subbands": {"count": count, "sample_rate_hz": 1} | subbands,
    }
    if rows is not None:
        return body | {"snapshots": encode_array("", gaussian(RNG, *rows).astype(np.complex64))}
    return body | {"covariance": encode_array("", np.tile(np.eye(elements, dtype=np.complex64), (count, 1, 1)))}


def test_a_result_or_a_record_that_is_too_large_is_refused_at_once(http):
    narrow = problem(http.post("/v1/subband-designs", json=bands(8, 20, from_hz=0, to_hz=1 / 8192)))
    assert (narrow["code"], "MB in its estimated result" in narrow["detail"]) == ("limit_exceeded", True)
    turned = bands(1, 1, (16, 6000)) | {"signals": [{"pilot": [1] * 16}]}
    assert "6,000 elements" in problem(http.post("/v1/subband-designs", json=turned))["detail"]


def test_a_short_timeout_is_for_each_band_and_not_for_what_they_share(http):
    job = ended(http, bands(1024, 4) | {"options": {"timeout_seconds": 0.2}}, "subband-designs")
    assert (job["status"], job["succeeded"] > 1000) == ("succeeded", True)
    assert http.get("/v1/subband-designs?limit=1").json()["items"][0]["result"] is None


def test_a_result_that_the_store_refuses_ends_its_job_and_a_full_queue_is_not_ready(tmp_path):
    with Service(tmp_path, "--max-queue", 1) as service:
        store = redis.Redis.from_url(service.store_url())
        store.config_set("proto-max-bulk-len", "1mb")
        job = ended(service.http, bands(8, 8, from_hz=0, to_hz=1 / 256), "subband-designs")
        assert job["error"]["code"] == "result_too_large"
        assert any(event["event"] == "the store refused a result" for event in service.events())
        assert solved(service.http, bands(8, 2), "subband-designs")["taps"]

        assert service.http.get("/readyz").status_code == 200
        store.set("rq:suspended", 1)
        accepted(service.http, {"designs": [request()]}, "batches")
        assert problem(service.http.get("/readyz"), 503)["code"] == "queue_full"


def line_stream(elements, signals=1, **options):
    return request(8, covariance=None, options=options) | {
        "array": {"type": "ula", "elements": elements, "spacing_wavelengths": 0.5},
        "signals": [{"azimuth_deg": azimuth} for azimuth in range(signals)],
    }


@pytest.mark.parametrize("opening", [line_stream(1536, solver="clarabel"), line_stream(1024, 64)])
def test_a_stream_whose_frames_would_take_minutes_is_refused(service, opening):
    with opened(service) as socket:
        assert say(socket, opening)["code"] == "limit_exceeded"


def test_streams_share_a_budget_of_memory_and_a_reconnect_is_flagged(tmp_path):
    with Service(tmp_path, "--stream-memory-mb", 10, "--stream-idle-seconds", 1, workers=0) as service:
        assert service.http.get("/healthz").is_success
        with Client(service.url) as client, client.stream([sb.Signal([1, 1])], forgetting=0.5) as stream:
            with ExitStack() as stack:
                answers = [say(stack.enter_context(opened(service)), line_stream(size)) for size in (256, 256, 512)]
            assert [answer.get("code") for answer in answers] == [None, "too_many_streams", "limit_exceeded"]
            assert stream.update(np.eye(2)).flags == 0
            with opened(service) as idle:
                assert json.loads(idle.recv(30))["code"] == "idle_timeout"
            assert [stream.update(np.eye(2)).flags for _ in range(2)] == [1 << 29, 0]


def test_costly_designs_at_even_intervals_do_not_stand_for_a_long_batch():
    def least(designs):
        defaults = {"covariance": np.eye(4).tolist(), "signals": [{"steering_vector": [1] * 4}]}
        return estimate_least_seconds(BatchRequest.model_validate({"defaults": defaults, "designs": designs}))

    costly = {"hardware": {"phase_bits": 6}}
    periodic = ([costly] + [{}] * 99) * 16
    assert least(periodic) == least([{}] * len(periodic)) < least([costly] * len(periodic))


def test_a_pilot_is_sought_outside_the_api_and_a_huge_count_of_channels_is_refused(service, http):
    rng = np.random.default_rng(0)
    body = {
        "snapshots": rng.standard_normal((200, 4)).tolist(),
        "signals": [{"pilot": rng.standard_normal(50).tolist()}],
    }
    assert problem(http.post("/v1/designs", json=body), 422)["errors"][0]["field"] == "signals[0].pilot"
    assert any("spawn_main" in " ".join(child.cmdline()) for child in service.children("service.app")[0].children())
    assert http.post(f"/console/capture?name=a.cf32&size=8&channels={10**20}", content=bytes(8)).status_code == 422
