"""Labels, provenance, a job's request, and the codes that the schema lists."""

import hashlib
import re
from importlib.metadata import version

import pytest

from schemas.codes import WARNING_CODES
from tests.support import ROOT, example


@pytest.mark.parametrize(("route", "name"), [("designs", "paper"), ("beam-designs", "paper"), ("batches", "scan")])
def test_a_job_can_be_found_and_made_again(http, route, name):
    labels = {"site": f"{route}: =<north>", "unit": "7"}
    job = http.post(f"/v1/{route}?wait=30", json=example(name) | {"labels": labels}).json()
    posted = http.get(f"/v1/{route}/{job['id']}/request").content
    assert job["labels"] == labels
    assert job["provenance"] == {
        "version": version("steadybeam"),
        "request_sha256": hashlib.sha256(posted).hexdigest(),
        "array": None,
    }
    found = http.get(f"/v1/{route}", params={"label": [f"site:{labels['site']}", "unit:7"]}).json()["items"]
    assert [each["id"] for each in found] == [job["id"]]
    assert http.get(f"/v1/{route}?label=unit:8").json()["items"] == []
    again = http.post(f"/v1/{route}?wait=30", content=posted).json()
    assert again["status"] == "succeeded"
    assert again.get("result", {}).get("weights") == job.get("result", {}).get("weights")


def test_a_job_names_its_stored_array_and_counts_its_warnings(http):
    http.put("/v1/arrays/traced", json={"type": "ula", "elements": 2, "spacing_wavelengths": 0.5})
    signals = [{"azimuth_deg": 0, "reliability": 0.9}]
    body = {"covariance": [[1, 0], [0, 1]], "array": {"type": "stored", "name": "traced"}, "signals": signals}
    assert http.post("/v1/designs?wait=30", json=body).json()["provenance"]["array"] == {"name": "traced", "version": 1}
    http.delete("/v1/arrays/traced")
    metrics = http.get("/metrics").text
    assert 'steadybeam_warnings_total{code="no_model"}' in metrics
    assert f'steadybeam_build_info{{version="{version("steadybeam")}"}} 1' in metrics


@pytest.mark.parametrize("labels", [{str(n): "" for n in range(17)}, {"a": 1}, {"a:b": "c"}, ["a"]])
def test_bad_labels_are_named(http, labels):
    answer = http.post("/v1/designs", json=example("paper") | {"labels": labels})
    assert (answer.status_code, answer.json()["errors"][0]["field"][:6]) == (422, "labels")


def test_the_schema_lists_the_manual_s_codes_as_an_open_set_and_requires_no_default(http):
    manual = (ROOT / "docs/reference/warnings.md").read_text()
    rows = re.findall(r"^\| (`.*?) \|", manual, re.MULTILINE)
    assert set(WARNING_CODES) == set(re.findall(r"`(\w+)`", " ".join(rows)))
    models = http.get("/openapi.json").json()["components"]["schemas"]
    assert models["Notice"]["properties"]["code"]["anyOf"] == [
        {"type": "string", "enum": WARNING_CODES},
        {"type": "string"},
    ]
    assert not [name for name, field in models["Signal"]["properties"].items() if "default" in field]
