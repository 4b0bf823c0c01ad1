import json

import numpy as np

import steadybeam as sb
from benchmarks.live import eventually, is_running
from benchmarks.scenes import slow_request
from tests.support import accepted, assert_close, awaited, ended, jammed, lines, problem, request, solved, unwire


def scan(azimuths):
    model = {"model": "ces", "variance": 0.02}
    return {
        "defaults": request(),
        "designs": [{"signals": [{"azimuth_deg": a, "uncertainty": model}]} for a in azimuths],
    }


def test_results_come_in_order_and_an_infeasible_item_fails_alone(http):
    azimuths = np.linspace(-25, 40, 300).tolist()
    body = scan(azimuths)
    body["designs"][7]["nulls"] = [{"azimuth_deg": azimuths[7]}]
    batch_id = accepted(http, body, "batches")
    items = lines(http, batch_id)
    assert [item["index"] for item in items] == list(range(300))
    assert (items[7]["status"], items[7]["error"]["code"]) == ("failed", "infeasible")
    for item in items[8:]:
        signals = [sb.Signal(azimuth_deg=azimuths[item["index"]], uncertainty=sb.CES(variance=0.02))]
        assert_close(
            unwire(item["result"]["weights"]), sb.design(jammed(), signals, array=sb.LineArray(8, 0.5)).weights
        )
    batch = awaited(http, batch_id, "batches")
    assert [batch[name] for name in ("status", "total", "succeeded", "failed")] == ["succeeded", 300, 299, 1]
    assert json.loads(http.get(f"/v1/batches/{batch_id}/results?start=299").text) == items[299]
    assert http.delete(f"/v1/batches/{batch_id}").status_code == 204
    problem(http.get(f"/v1/batches/{batch_id}/results"), 404)


def test_one_items_fields_never_reach_the_next(http):
    changes = [
        {},
        {"disabled_elements": [1]},
        {},
        {"options": {"diagonal_loading": 1}},
        {"covariance": np.eye(8).tolist()},
        {},
    ]
    items = lines(http, accepted(http, {"defaults": request(), "designs": changes * 70}, "batches"))
    alone = [solved(http, request(**change))["weights"] for change in changes]
    assert [item["result"]["weights"] for item in items] == alone * 70


def test_an_invalid_item_is_refused_with_its_index(http):
    body, before = scan(range(40)), http.get("/v1/batches").json()
    body["designs"][31]["signals"][0]["reliability"] = 90
    assert problem(http.post("/v1/batches", json=body))["errors"][0]["field"] == "designs[31].signals[0].reliability"
    assert http.get("/v1/batches").json() == before


def test_single_designs_pass_a_running_batch_and_cancel_keeps_what_is_done(service, http):
    batch_id = accepted(http, {"designs": [request(), slow_request(1024), request()]}, "batches")
    eventually(lambda: http.get(f"/v1/batches/{batch_id}").json()["succeeded"])
    solver = service.solver_of(batch_id)
    solved(http, request())
    assert http.post(f"/v1/batches/{batch_id}/cancel").json()["status"] == "cancelled"
    assert [item["status"] for item in lines(http, batch_id)] == ["succeeded", "cancelled", "cancelled"]
    eventually(lambda: not is_running(solver), 10)


def test_an_item_that_times_out_fails_alone(http):
    slow = slow_request(1024) | {"options": {"timeout_seconds": 0.5}}
    batch = ended(http, {"designs": [request()] * 101 + [slow] + [request()] * 100}, "batches")
    assert [(item["index"], item["error"]["code"]) for item in lines(http, batch["id"]) if item["error"]] == [
        (101, "timeout")
    ]
    assert (batch["succeeded"], batch["failed"]) == (201, 1)
