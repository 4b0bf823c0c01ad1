"""What each stored format wrote must open whole. The files in stored/ are dumps of real stores: never edit one."""

import base64
import json
import zlib
from pathlib import Path

import numpy as np
import pytest

from benchmarks.live import COMMAND, Running, Service
from tests.support import accepted, assert_close, awaited, ended, lines, problem, request, unwire
from worker import records
from worker.store import Store


def restore(redis, keys):
    def raw(value):
        return value if isinstance(value, str) else base64.b64decode(value["base64"])

    writers = {
        "string": redis.set,
        "hash": lambda key, fields: redis.hset(key, mapping={name: raw(value) for name, value in fields.items()}),
        "list": lambda key, items: redis.rpush(key, *items),
        "set": lambda key, items: redis.sadd(key, *items),
        "zset": redis.zadd,
    }
    for key, typed in keys.items():
        ((kind, value),) = typed.items()
        writers[kind](key, value)


@pytest.mark.parametrize("version", range(1, records.FORMAT + 1))
def test_ended_jobs_read_and_open_jobs_finish(tmp_path, version):
    dump = json.loads((Path(__file__).parent / f"stored/format-{version}.json").read_text())
    ids, stored = dump["ids"], dump["keys"][records.key(dump["ids"]["succeeded"])]["hash"]
    expected = np.ones(2) / (2 - np.sqrt(2 * 0.02 * np.log(10)))  # R = I, â = (1, 1), Gaussian at 0.9
    with Service(tmp_path, workers=0) as service:
        http = service.http
        restore(Store(service.store_url()).redis, dump["keys"])
        assert [job["status"] for job in http.get("/v1/designs").json()["items"]] == ["queued", "failed", "succeeded"]
        assert awaited(http, ids["succeeded"])["result"] == json.loads(stored["result"])
        assert awaited(http, ids["failed"])["error"]["max_reliability"] == pytest.approx(1 - np.exp(-1), abs=0.01)
        repeated = http.post("/v1/designs", content=stored["request"], headers={"Idempotency-Key": "first"})
        assert repeated.json()["id"] == ids["succeeded"]
        with Running([COMMAND, "worker", "--workers", 1, "--redis-url", service.store_url()], tmp_path / "worker.log"):
            outcomes = [awaited(http, ids["queued"]), *lines(http, ids["batch"])]
        assert len(outcomes) == 3
        for outcome in outcomes:
            assert_close(unwire(outcome["result"]["weights"]), expected)


def test_a_record_from_a_later_release_is_refused_and_left_alone(tmp_path):
    with Service(tmp_path) as service:
        redis, job = Store(service.store_url()).redis, ended(service.http, request())
        redis.hset(records.key(job["id"]), "format", records.FORMAT + 1)
        assert problem(service.http.delete(f"/v1/designs/{job['id']}"), 409)["code"] == "newer_format"
        redis.hset(records.key(job["id"]), "format", records.FORMAT)
        assert awaited(service.http, job["id"]) == job


def test_tickets_are_json(tmp_path):
    with Service(tmp_path, workers=0) as service:
        job_id = accepted(service.http, request())
        ticket = Store(service.store_url()).redis.hget(f"rq:job:{job_id}-0", "data")
        assert [job_id, 0] in json.loads(zlib.decompress(ticket))
