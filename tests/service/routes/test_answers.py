"""Right weights come out over HTTP, by answers that were found elsewhere."""

import numpy as np
import pytest

from benchmarks.scenes import covariance_of, gaussian, line, sample_covariance
from steadybeam.solvers import mosek_problem
from tests import theorems
from tests.support import EXAMPLES, LOFAR, assert_close, ended, example, needs_lofar, request, solved, unwire, wire

MODELS = [{"model": "ces", **family} for family in theorems.FAMILIES] + [
    {"model": name} for name in ("nominal", "moment", "support", "wasserstein", "worst_case")
]


def random_signal(rng, steering, model):
    size, mixing = len(steering), gaussian(rng, len(steering), len(steering))
    moments = {"mean": 0.03 * gaussian(rng, size), "covariance": 0.01 / size * mixing @ mixing.conj().T}
    fields = {
        "ces": moments,
        "moment": moments,
        "support": {"mean": moments["mean"], "bounds": rng.uniform(0.05, 0.25, size)},
        "wasserstein": {"radius": 0.01},
        "worst_case": {"radius": 0.5},
        "nominal": {},
    }[model["model"]]
    samples = moments["mean"] + 0.1 * gaussian(rng, 37, size) if model["model"] == "wasserstein" else None
    return steering, rng.uniform(0.8, 0.95), model | fields, samples


def as_json(steering, reliability, model, samples):
    fields = {
        name: wire(value) if np.iscomplexobj(value) else np.asarray(value).tolist() for name, value in model.items()
    }
    calibration = None if samples is None else {"mismatch_samples": wire(samples)}
    return {
        "steering_vector": wire(steering),
        "reliability": reliability,
        "uncertainty": fields,
        "calibration": calibration,
    }


@pytest.mark.parametrize(
    "chosen", [[i, i] for i in range(len(MODELS))] + [[0, 6, 9], [1, 7, 8], [4, 9, 10, 6], [7, 9, 5]], ids=str
)
def test_every_model_matches_its_theorem(http, chosen):
    rng = np.random.default_rng(chosen)
    elements = int(rng.integers(9, 15))
    steering = line(elements, np.array([-50, -15, 15, 45])[: len(chosen)] + rng.uniform(-4, 4, len(chosen)))
    exact = covariance_of(np.vstack([steering, line(elements, [-32, 70])]), [3] * len(chosen) + [100, 100])
    covariance = sample_covariance(rng, exact, 100)
    signals = [random_signal(rng, row, MODELS[index]) for row, index in zip(steering, chosen, strict=True)]
    expected = theorems.least_power(covariance, signals)
    for solver in ("auto", "clarabel"):
        body = {
            "covariance": wire(covariance),
            "signals": [as_json(*s) for s in signals],
            "options": {"solver": solver, "objective": "power"},
        }
        result = solved(http, body)
        weights = unwire(result["weights"])
        assert result["output_power"] == pytest.approx(expected, rel=1e-6)
        assert result["output_power"] == pytest.approx(np.vdot(weights, covariance @ weights).real, rel=1e-12)
        assert result["solver"]["name"] in ("closed_form", "native" if solver == "auto" else solver)


@needs_lofar
@pytest.mark.parametrize(
    ("model", "power", "predicted"),
    [
        ({"model": "nominal"}, 701994.7, None),
        ({"model": "ces", "family": "gaussian", "variance": 0.01}, 718061.2, [0.99909, 0.99946]),
        ({"model": "moment", "variance": 0.01}, 770384.2, None),
    ],
)
def test_lofar_reference_values(http, model, power, predicted):
    data = np.load(LOFAR)
    signals = [{"steering_vector": wire(row), "uncertainty": model} for row in data["steering_nominal"][:2]]
    result = solved(
        http,
        {"covariance": wire(data["covariance_calibrated"][0]), "signals": signals, "options": {"objective": "power"}},
    )
    assert result["output_power"] == pytest.approx(power, rel=2e-7)
    if predicted:
        assert [s["reliability"]["predicted"] for s in result["signals"]] == pytest.approx(predicted, abs=6e-6)


def test_an_infeasible_design_gives_the_highest_reliability(http):
    signal = {"azimuth_deg": 10, "reliability": 0.99, "uncertainty": {"model": "moment", "variance": 0.4}}
    job = ended(http, request(signals=[signal]))
    assert (job["status"], job["result"], job["error"]["code"]) == ("failed", None, "infeasible")
    # One signal is feasible exactly while σ / √(1 − p) < ‖a‖.
    assert 0.949 < job["error"]["max_reliability"] < 1 - 0.4 / 8
    solved(http, request(signals=[signal | {"reliability": job["error"]["max_reliability"]}]))


@pytest.mark.skipif(not mosek_problem(), reason="MOSEK is licensed here")
def test_mosek_without_a_licence_says_how_to_mend_it(http):
    error = ended(http, request(options={"solver": "mosek"}))["error"]
    assert error["code"] == "solver_unavailable"
    assert "MOSEKLM_LICENSE_FILE" in error["message"]


@pytest.mark.skipif(bool(mosek_problem()), reason="no MOSEK licence")
def test_mosek_agrees(http):
    result = solved(http, request(options={"solver": "mosek"}))
    assert result["solver"]["name"] == "mosek"
    assert result["output_power"] == pytest.approx(solved(http, request())["output_power"], rel=1e-6)


@pytest.mark.parametrize("name", ["ces", "wasserstein", "adar1000"])
def test_an_evaluation_of_a_design_repeats_its_report(http, name):
    designed = solved(http, example(name))
    evaluated = solved(http, example(name) | {"weights": designed["weights"]}, "evaluations")
    assert evaluated["solver"] is None
    assert evaluated["signals"] == designed["signals"]
    assert evaluated["output_power"] == designed["output_power"]


def test_every_example_in_the_openapi_schema_works(http):
    paths, models, seen = http.get("/openapi.json").json()["paths"], set(), set()
    for route in ("designs", "evaluations", "batches", "subband-designs"):
        for name, entry in paths[f"/v1/{route}"]["post"]["requestBody"]["content"]["application/json"][
            "examples"
        ].items():
            job = ended(http, entry["value"], route)
            assert (job["status"], job.get("failed", 0)) == ("succeeded", 0)
            models |= {signal["uncertainty"]["model"] for signal in entry["value"].get("signals", [])}
            seen.add(name)
    assert models == {model["model"] for model in MODELS}
    assert seen == {path.stem for path in EXAMPLES.glob("*.json")}


def test_the_pattern_is_that_of_the_weights(http):
    job = ended(http, example("sidelobes"))
    pattern = http.get(f"/v1/designs/{job['id']}/pattern?points=181").json()
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(np.arange(-90, 91))), np.arange(16)))
    assert_close(pattern["gain_db"], 20 * np.log10(np.abs(steering @ unwire(job["result"]["weights"]).conj())))
    assert [mark["azimuth_deg"] for mark in pattern["signals"] + pattern["nulls"]] == [5, 60]
    assert {"from_deg": 56, "to_deg": 64, "max_gain_db": -55} in pattern["limits"]
    picture = http.get(f"/v1/designs/{job['id']}/pattern.png")
    assert (picture.headers["content-type"], picture.content[:4]) == ("image/png", b"\x89PNG")
