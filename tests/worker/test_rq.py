"""RQ's own command sees and steers the workers."""

import os
import subprocess
from pathlib import Path

import pytest

from benchmarks.live import COMMAND, Service, eventually
from benchmarks.scenes import slow_request
from tests.support import accepted, awaited, lines
from tests.worker.support import number_of, numbered
from worker.store import Store


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("rq")) as running:
        yield running


def rq(service, *words):
    return subprocess.check_output([Path(COMMAND).with_name("rq"), *words, "--url", service.store_url()], text=True)


def test_info_shows_the_queues_and_each_living_worker_with_its_state(own):
    names = [worker["name"] for worker in own.http.get("/v1/workers").json()]
    text = rq(own, "info")
    assert all(word in text for word in (*names, "2 workers, 2 queues", "steadybeam-designs", "steadybeam-batches"))
    job_id = accepted(own.http, slow_request(1024))
    solver = own.solver_of(job_id)
    assert f"{solver.pid}): busy steadybeam-designs" in rq(own, "info")
    own.http.delete(f"/v1/designs/{job_id}")
    eventually(lambda: f"{solver.pid})" not in (text := rq(own, "info")) and "2 workers" in text, 30)


def test_suspended_workers_take_nothing_and_emptied_queues_fill_again(own):
    http, store = own.http, Store(own.store_url()).redis
    rq(own, "suspend")
    ids = [accepted(http, numbered(number)) for number in range(4)]
    batch_id = accepted(http, {"designs": [numbered(number) for number in range(100)]}, "batches")
    eventually(lambda: rq(own, "info").count("suspended") == 2)
    assert {http.get(f"/v1/designs/{job_id}").json()["status"] for job_id in ids} == {"queued"}
    assert http.get("/readyz").is_success
    assert "4 jobs removed" in rq(own, "empty", "--all")
    eventually(lambda: store.llen("rq:queue:steadybeam-designs") == 4)
    store.delete(f"rq:job:{ids[2]}-0")
    rq(own, "resume")
    assert [number_of(awaited(http, job_id)) for job_id in ids] == [0, 1, 2, 3]
    assert list(map(number_of, lines(http, batch_id))) == list(range(100))


def test_batches_run_at_the_usual_priority(own):
    assert {child.nice() for child in own.children("worker.solver")} == {os.nice(0)}
    assert {os.sched_getscheduler(c.pid) for c in own.children("worker.solver")} == {os.SCHED_OTHER, os.SCHED_BATCH}
