"""Subband designs as jobs: on all workers, with a batch's promises."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.live import Service, eventually
from benchmarks.scenes import slow_request
from benchmarks.wideband import jammers
from steadybeam.client import Client
from tests.support import accepted, assert_close, awaited, ended, example, problem
from worker import records, tasks
from worker.store import Store

ROUTE = "subband-designs"


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("bands"), workers=2) as running:
        yield running


def slow(bands, elements=96):
    """The first band is silent."""
    array = {"type": "ula", "elements": elements, "spacing_m": 0.15}
    snapshots = np.ones((bands, 1, elements)) * (np.arange(bands) > 0)[:, None, None]
    subbands = {"frequencies_hz": (1e9 - np.arange(bands)[::-1]).tolist()}
    return slow_request(elements) | {"array": array, "snapshots": snapshots.tolist(), "subbands": subbands}


def test_the_client_gets_the_librarys_answer(pair):
    made = jammers.record(0, 10, 8192)
    local, signals = made.design(32), [sb.Signal(azimuth_deg=made.azimuth_deg, uncertainty=sb.CES())]
    with Client(pair.url) as client:
        remote = client.design_subbands(
            snapshots=made.snapshots, signals=signals, array=jammers.ARRAY, objective="sinr",
            subbands={"count": 32, "sample_rate_hz": jammers.RATE},
        )  # fmt: skip
    assert_close(remote.taps, local.taps, 1e-4)
    assert remote.delay_samples == local.delay_samples
    assert remote.bands[5].signals[0].observed.snr_db == pytest.approx(local.bands[5].signals[0].observed.snr_db)
    job = pair.http.get(f"/v1/{ROUTE}").json()["items"][0]
    pattern = pair.http.get(f"/v1/{ROUTE}/{job['id']}/pattern").json()
    assert np.shape(pattern["gain_db"]) == (32, len(pattern["azimuth_deg"]))
    assert problem(pair.http.get(f"/v1/batches/{job['id']}"), 404)["code"] == "not_found"


def test_bands_spread_over_workers_and_outlast_one_that_is_killed(pair):
    job_id = accepted(pair.http, slow(64), ROUTE)
    eventually(lambda: [worker["job"] for worker in pair.http.get("/v1/workers").json()].count(job_id) == 2)
    eventually(lambda: pair.http.get(f"/v1/{ROUTE}/{job_id}").json()["succeeded"])
    pair.solver_of(job_id).kill()
    job = awaited(pair.http, job_id, ROUTE)
    assert (job["status"], job["succeeded"], job["failed"]) == ("succeeded", 63, 1)
    assert [band["status"] for band in job["result"]["bands"]] == ["silent"] + ["succeeded"] * 63


def test_cancel(pair):
    job_id = accepted(pair.http, slow(4, 512), ROUTE)
    pair.solver_of(job_id)
    job = pair.http.post(f"/v1/{ROUTE}/{job_id}/cancel").json()
    assert (job["status"], job["result"]) == ("cancelled", None)


def test_a_design_with_no_good_band_fails_by_name(pair):
    body = example("wideband")
    body["signals"][0]["uncertainty"] = {"model": "moment", "variance": 9}
    assert ended(pair.http, body, ROUTE)["error"]["code"] == "infeasible"
    assert ended(pair.http, example("wideband") | {"options": {"timeout_seconds": 1e-6}}, ROUTE)["status"] == "failed"
    assert (
        problem(pair.http.post(f"/v1/{ROUTE}", json=body | {"subbands": {}}))["errors"][0]["field"] == "subbands.count"
    )


def test_a_worker_that_dies_while_joining_the_bands_is_replaced_and_a_lost_band_falls_back(tmp_path):
    with Service(tmp_path, workers=0) as service:
        store = Store(service.store_url())
        for deaths, status in ((1, "succeeded"), (3, "failed")):
            job_id, session = (
                accepted(service.http, example("wideband"), ROUTE),
                tasks.Session(store, "sound", "batches"),
            )
            for task in range(7):
                tasks.run(session, job_id, task)
            lost = records.result_line(7, "failed", b'{"code": "timeout", "message": "too slow"}')
            for _ in range(deaths):
                assert store.call("claim", "frail", "batches", job_id, 7)
                assert store.call("progress", "frail", job_id, 7, 60, 1, "{}", 7, "failed", lost) is not None
                store.call("retire", "frail", "lost")
            tasks.run(session, job_id, 7)
            job = service.http.get(f"/v1/{ROUTE}/{job_id}").json()
            assert (job["status"], job["succeeded"], job["failed"]) == (status, 7, 1)
            if job["result"]:
                assert job["result"]["bands"][7]["error"]["message"] == "too slow. It has a matched beam instead"
            else:
                assert job["error"]["code"] == "worker_lost"
