"""Submit, poll, list, cancel, time out, repeat and delete."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import steadybeam as sb
from benchmarks.live import eventually, is_running
from benchmarks.scenes import slow_request
from schemas.responses import model_job
from tests.support import accepted, awaited, ended, problem, request, solved, wire


def test_submit_then_long_poll(http):
    response = http.post("/v1/designs", json=request())
    assert (response.status_code, response.json()["status"], response.json()["result"]) == (202, "queued", None)
    job = http.get(response.headers["location"], headers={"Prefer": "wait=60"}).json()
    assert model_job(sb.Result, False)[0].model_validate(job).status == "succeeded"
    created, started, finished, expires = (
        datetime.fromisoformat(job[f"{name}_at"]) for name in ("created", "started", "finished", "expires")
    )
    assert created <= started <= finished
    assert (expires - finished).total_seconds() == 86_400


def test_listing_pages_newest_first_and_filters(http):
    good = [ended(http, request())["id"] for _ in range(3)]
    bad = ended(http, request(nulls=[{"azimuth_deg": 10}]))["id"]
    first = http.get("/v1/designs?limit=2").json()
    second = http.get("/v1/designs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == [bad, *good[::-1]]
    assert http.get("/v1/designs?status=succeeded&limit=1").json()["items"][0]["id"] == good[-1]
    assert problem(http.get(f"/v1/designs/{bad}/pattern"), 409)["code"] == "no_result"


def test_cancel_stops_native_code_and_spares_other_jobs(service, http):
    response = http.post("/v1/designs?wait=0.1", json=slow_request(1024))
    assert response.status_code == 202
    running, queued, spared = response.json()["id"], accepted(http, request()), accepted(http, request())
    solver = service.solver_of(running)
    for job_id in (queued, running):
        assert http.post(f"/v1/designs/{job_id}/cancel").json()["status"] == "cancelled"
    eventually(lambda: not is_running(solver), 10)
    assert awaited(http, spared)["status"] == "succeeded"
    assert [(job["status"], job["result"]) for job in (awaited(http, running), awaited(http, queued))] == [
        ("cancelled", None)
    ] * 2
    assert http.post(f"/v1/designs/{spared}/cancel").json()["status"] == "succeeded"


def test_a_timeout_stops_native_code(service, http):
    job_id = accepted(http, slow_request(1024) | {"options": {"timeout_seconds": 2}})
    solver = service.solver_of(job_id)
    assert awaited(http, job_id)["error"]["code"] == "timeout"
    eventually(lambda: not is_running(solver), 10)
    solved(http, request())


def test_one_key_makes_one_job(http):
    headers = {"Idempotency-Key": uuid.uuid4().hex}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: http.post("/v1/designs?wait=60", json=request(), headers=headers), range(8)))
    (job_id,) = {answer.json()["id"] for answer in answers}
    assert problem(http.post("/v1/designs", json=request(12), headers=headers))["code"] == "idempotency_key_reused"
    assert http.delete(f"/v1/designs/{job_id}").status_code == 204
    assert problem(http.get(f"/v1/designs/{job_id}"), 404)["code"] == "not_found"
    assert job_id not in http.get("/v1/designs").text
    assert http.post("/v1/designs?wait=60", json=request(), headers=headers).json()["id"] != job_id


@pytest.mark.parametrize(("method", "path", "status"), [("GET", "/nowhere", 404), ("PUT", "/v1/designs", 405)])
def test_routing_errors_are_problems_too(http, method, path, status):
    assert problem(http.request(method, path), status)["status"] == status


def test_metrics_and_logs_follow_a_job(service, http):
    def samples():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {
            (s.name.removeprefix("steadybeam_"), *s.labels.values()): s.value
            for family in families
            for s in family.samples
        }

    solved(http, request())
    before, job_id = samples(), ended(http, request())["id"]
    after = samples()
    for key in [
        ("design_outcomes_total", "succeeded"),
        ("solve_seconds_count", "ces"),
        ("queue_wait_seconds_count", "designs"),
    ]:
        assert after[key] == before[key] + 1
    assert (after["workers", "designs"], after["queue_depth", "designs"], after["solver_fallbacks_total",]) == (1, 0, 0)
    eventually(lambda: {e["event"] for e in service.events() if e.get("job") == job_id} == {"accepted", "design ended"})


@pytest.mark.parametrize(("route", "meant"), [("/pattern?elevation=20", "elevation_deg"), ("?wiat=5", "wait")])
def test_a_mistyped_query_parameter_is_named(http, route, meant):
    (error,) = problem(http.get(f"/v1/designs/{ended(http, request())['id']}{route}"))["errors"]
    assert error["field"] in route
    assert f'"{meant}"' in error["message"]


def test_a_page_of_large_results_ends_early_and_loses_none(http):
    panel = {"type": "ura", "rows": 8, "columns": 8, "spacing_wavelengths": 2}
    body = {"covariance": wire(np.eye(64)), "array": panel}
    jobs = [http.post("/v1/surveys?wait=60", json=body)]
    jobs += [http.post("/v1/surveys?wait=60", json=body) for _ in range(9_000_000 // len(jobs[0].content) + 1)]
    first = http.get("/v1/surveys", params={"limit": 200}).json()
    second = http.get("/v1/surveys", params={"limit": 200, "cursor": first["next_cursor"]}).json()
    listed = first["items"] + second["items"]
    assert len(first["items"]) < len(jobs)
    assert [item["id"] for item in listed[: len(jobs)]] == [job.json()["id"] for job in reversed(jobs)]
    assert all(item["result"] for item in first["items"])
