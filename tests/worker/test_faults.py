"""Real processes are killed, and every accepted job still ends once."""

import signal
import time

import pytest

from benchmarks.live import COMMAND, Running, Service, eventually, free_port, is_running
from benchmarks.scenes import slow_request
from tests.support import accepted, awaited, ended, lines, problem, request, solved
from worker.embedded import server_binary


@pytest.fixture(scope="module")
def victim(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("victim")) as running:
        yield running


def test_a_killed_workers_job_runs_again(victim):
    job_id = accepted(victim.http, slow_request(256))
    victim.solver_of(job_id).kill()
    assert awaited(victim.http, job_id)["status"] == "succeeded"
    assert "steadybeam_retries_total 1" in victim.http.get("/metrics").text


@pytest.mark.parametrize("route", ["designs", "batches"])
def test_a_job_that_keeps_killing_workers_ends_as_worker_lost(victim, route):
    http, slow = victim.http, slow_request(1024)
    job_id = accepted(http, slow if route == "designs" else {"designs": [slow, request()]}, route)
    for _ in range(3):
        solver = victim.solver_of(job_id)
        solver.kill()
        eventually(lambda gone=solver: not gone.is_running())
    job = awaited(http, job_id, route)
    outcomes = [job] if route == "designs" else lines(http, job_id)
    assert outcomes[0]["error"]["code"] == "worker_lost"
    assert all(item["status"] == "succeeded" for item in outcomes[1:])


def test_a_batch_goes_on_where_its_killed_worker_stopped(victim):
    batch_id = accepted(victim.http, {"defaults": request(), "designs": [{}] * 5000}, "batches")
    eventually(lambda: victim.http.get(f"/v1/batches/{batch_id}").json()["succeeded"])
    victim.solver_of(batch_id).kill()
    assert [(item["index"], item["status"]) for item in lines(victim.http, batch_id)] == [
        (i, "succeeded") for i in range(5000)
    ]
    assert awaited(victim.http, batch_id, "batches")["succeeded"] == 5000


@pytest.mark.parametrize("process", ["valkey-server", "service.app"])
def test_a_killed_store_or_api_is_restarted_and_nothing_is_lost(victim, process):
    http = victim.http
    old = ended(http, request())
    ids = [accepted(http, body) for body in [slow_request(256)] + [request()] * 20]
    (doomed,) = victim.children(process)
    doomed.kill()
    eventually(lambda: not doomed.is_running() and http.get("/readyz").is_success)
    assert [awaited(http, job_id)["status"] for job_id in ids] == ["succeeded"] * 21
    assert awaited(http, old["id"]) == old


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_the_next_start_finishes_what_was_accepted(tmp_path, number):
    with Service(tmp_path, "--grace-seconds", 0) as service:
        http, old = service.http, ended(service.http, request())
        batch_id = accepted(http, {"designs": [slow_request(256)] + [request()] * 50}, "batches")
        ids = [accepted(http, body) for body in [slow_request(256)] + [request()] * 20]
        service.solver_of(ids[0])
        children = service.children()
        assert len(children) == 4
        assert service.stop(number) == (0 if number == signal.SIGINT else -9)
        eventually(lambda: not any(map(is_running, children)), 10)
        service.start()
        assert [awaited(http, job_id)["status"] for job_id in ids] == ["succeeded"] * 21
        assert awaited(http, batch_id, "batches")["succeeded"] == 51
        assert awaited(http, old["id"]) == old


def test_a_store_that_is_away_for_30_seconds_and_workers_on_another_machine(tmp_path):
    port = free_port()
    url = f"redis://:hunter2@127.0.0.1:{port}"
    flags = [
        "--bind",
        "127.0.0.1",
        "--port",
        port,
        "--requirepass",
        "hunter2",
        "--appendonly",
        "yes",
        "--appendfsync",
        "always",
    ]
    store = Running([server_binary(), *flags], tmp_path / "store.log", ready="Ready to accept")
    remote = Running([COMMAND, "worker", "--workers", 2], tmp_path / "remote.log", {"STEADYBEAM_REDIS_URL": url})
    with store, Service(tmp_path, "--redis-url", url, workers=0) as service:
        http = service.http
        assert problem(http.get("/readyz"), 503)["code"] == "no_worker"
        with remote:
            batch_id = accepted(http, {"defaults": slow_request(128), "designs": [{}] * 12}, "batches")
            ids = [accepted(http, body) for body in [slow_request(256)] * 2 + [request()] * 10]
            eventually(lambda: http.get(f"/v1/designs/{ids[0]}").json()["status"] == "running")
            store.stop(signal.SIGKILL)
            for response in (
                http.post("/v1/designs", json=request()),
                http.get(f"/v1/designs/{ids[0]}"),
                http.get("/readyz"),
            ):
                assert problem(response, 503)["code"] == "store_unavailable"
                assert int(response.headers["retry-after"]) > 0
            assert http.get("/healthz").status_code == 200
            time.sleep(30)
            store.start()
            eventually(lambda: http.get("/readyz").is_success)
            assert [awaited(http, job_id)["status"] for job_id in ids] == ["succeeded"] * 12
            assert awaited(http, batch_id, "batches")["succeeded"] == 12
            assert len({event["pid"] for event in remote.events() if event["event"] == "chunk ended"}) == 2
        assert "hunter2" not in service.log.read_text() + remote.log.read_text()


def test_a_full_queue_and_a_full_store_refuse_and_damage_nothing(tmp_path):
    with Service(tmp_path, "--max-queue", 2, "--store-memory-mb", 12) as service:
        http = service.http
        running = accepted(http, slow_request(1024))
        service.solver_of(running)
        waiting = [accepted(http, request()) for _ in range(2)]
        response = http.post("/v1/designs", json=request())
        assert (problem(response, 429)["code"], response.headers["retry-after"]) == ("queue_full", "1")
        http.delete(f"/v1/designs/{running}")
        assert [awaited(http, job_id)["status"] for job_id in waiting] == ["succeeded"] * 2

        bulky, kept = (
            request(
                covariance=None, snapshots=[[0.123456789 * ((k * m) % 7) + m for m in range(8)] for k in range(6000)]
            ),
            [],
        )
        while len(kept) < 30 and (response := http.post("/v1/designs?wait=60", json=bulky)).is_success:
            kept.append(response.json())
        assert problem(response, 503)["code"] == "store_full"
        assert kept and all(job["status"] == "succeeded" and awaited(http, job["id"]) == job for job in kept)
        for job in kept:
            http.delete(f"/v1/designs/{job['id']}")
        solved(http, bulky)


def test_ended_jobs_expire(tmp_path):
    with Service(tmp_path, "--retention-seconds", 1) as service:
        job, batch = ended(service.http, request()), ended(service.http, {"designs": [request()]}, "batches")
        eventually(lambda: service.http.get(f"/v1/designs/{job['id']}").status_code == 404)
        eventually(lambda: service.http.get(f"/v1/batches/{batch['id']}").status_code == 404)
        assert service.http.get("/v1/designs").json()["items"] == []
