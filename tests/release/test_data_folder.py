"""Data folders that releases wrote, beside the answers that they gave for the jobs in them. Never edit either."""

import json
import shutil
from pathlib import Path

import numpy as np
import orjson
import pytest

from benchmarks.live import COMMAND, Running, Service
from schemas.kinds import KINDS
from steadybeam.wire.results import decode_result, encode_result
from tests.release.captures import filled
from tests.release.test_interface import differences
from tests.support import assert_close, awaited, lines, unwire

STORED = Path(__file__).parent / "data-d72254e"
# What those releases did not record.
UNTRACED = {"labels": None, "provenance": {"version": None, "request_sha256": None, "array": None}}


def test_ended_jobs_read_as_they_did_and_open_jobs_end_with_their_own_weights(tmp_path):
    then = json.loads((STORED / "answers.json").read_text())
    service = Service(tmp_path, workers=0)
    shutil.copytree(STORED / "folder", service.data)
    with service:
        http = service.http
        for path, answer in then["answers"].items():
            added = {"items": [job | UNTRACED for job in answer["items"]]} if "items" in answer else UNTRACED
            assert http.get(path).json() == answer | added
        assert lines(http, then["ended batch"]) == then["lines"]
        repeated = http.post("/v1/designs", json=then["first request"], headers={"Idempotency-Key": "first"})
        assert repeated.json()["id"] == then["first"]
        with Running([COMMAND, "worker", "--workers", 1, "--redis-url", service.store_url()], tmp_path / "worker.log"):
            outcomes = [*(awaited(http, job_id) for job_id in then["waiting"]), *lines(http, then["waiting batch"])]
    # R = I and â = (1, 1), Gaussian at 0.9. The waiting requests ask for 0, 1, 2, … dB.
    unit = np.ones(2) / (2 - np.sqrt(2 * 0.02 * np.log(10)))
    assert len(outcomes) == 5
    for gain_db, outcome in enumerate(outcomes):
        assert_close(unwire(outcome["result"]["weights"]), unit * 10 ** (gain_db / 20))


@pytest.mark.parametrize("release", ["036e364", "505e50a"])
def test_later_kinds_of_job_read_as_they_did_and_waiting_ones_end_alike(tmp_path, release):
    stored = STORED.with_name(f"data-{release}")
    then = json.loads((stored / "answers.json").read_text())
    service = Service(tmp_path, workers=0)
    shutil.copytree(stored / "folder", service.data)
    with service:
        for route, job in then["ended"].items():
            assert service.http.get(f"/v1/{route}/{job['id']}").json() == job | UNTRACED
        with Running([COMMAND, "worker", "--workers", 1, "--redis-url", service.store_url()], tmp_path / "worker.log"):
            outcomes = {route: awaited(service.http, job_id, route) for route, job_id in then["waiting"].items()}
    for route, outcome in outcomes.items():
        assert list(differences(filled(then["ended"][route]["result"]), filled(outcome["result"]))) == []
    types = {kind.job.route: kind.job.result_type for kind in KINDS}
    for route, job in then["ended"].items():
        again = orjson.dumps(
            encode_result(decode_result(types[route], job["result"])), option=orjson.OPT_SERIALIZE_NUMPY
        )
        assert list(differences(job["result"], json.loads(again))) == []
