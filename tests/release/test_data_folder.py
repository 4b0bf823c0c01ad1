"""A data folder that release d72254e wrote, beside the answers that it gave for the jobs in it. Never edit either."""

import json
import shutil
from pathlib import Path

import numpy as np

from benchmarks.live import COMMAND, Running, Service
from tests.support import assert_close, awaited, lines, unwire

STORED = Path(__file__).parent / "data-d72254e"


def test_ended_jobs_read_as_they_did_and_open_jobs_end_with_their_own_weights(tmp_path):
    then = json.loads((STORED / "answers.json").read_text())
    service = Service(tmp_path, workers=0)
    shutil.copytree(STORED / "folder", service.data)
    with service:
        http = service.http
        for path, answer in then["answers"].items():
            assert http.get(path).json() == answer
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
