"""Every spelling of a request gives the same weights, and every mistake a 422 that names it."""

import base64
import copy
import json

import numpy as np
import orjson
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import line
from schemas.kinds.designs import DESIGNS
from steadybeam.wire import documents as bodies
from steadybeam.wire.results import encode_result
from tests.support import assert_close, example, jammed, problem, request, solved, unwire, wire

A = line(8, 10)
EXPECTED = sb.design(jammed(), [sb.Signal(A, uncertainty=sb.Nominal())]).weights


def each(spell):
    def apply(array):
        return [apply(part) for part in array] if np.ndim(array) else spell(complex(array))

    return apply


def packed(dtype):
    return lambda array: {
        "dtype": dtype,
        "shape": list(array.shape),
        "base64": base64.b64encode(array.astype(dtype).tobytes()).decode(),
    }


SPELLINGS = {
    "parts": wire,
    "real and imag": lambda array: {"real": array.real.tolist(), "imag": array.imag.tolist()},
    "pairs": each(lambda z: [z.real, z.imag]),
    "objects": each(lambda z: {"real": z.real, "imag": z.imag}),
    "python": each(str),
    "matlab": each(lambda z: f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}i"),
    "complex128": packed("complex128"),
    "complex64": packed("complex64"),
}


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("shape", [(8,), (8, 1), (1, 8)], ids=str)
def test_complex_spellings(http, name, shape):
    spell = SPELLINGS[name]
    result = solved(http, {"covariance": spell(jammed()), "signals": [{"steering_vector": spell(A.reshape(shape))}]})
    assert_close(unwire(result["weights"]), EXPECTED, 1e-4 if name == "complex64" else 1e-12)


def test_what_matlabs_jsonencode_writes(http):
    listed = request(nulls=[{"azimuth_deg": 40}], disabled_elements=[2])
    collapsed = listed | {
        "signals": listed["signals"][0],
        "nulls": listed["nulls"][0],
        "disabled_elements": 2,
        "sidelobes": [],
    }
    assert solved(http, collapsed)["weights"] == solved(http, listed)["weights"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_content_types_and_letter_case(http, encoding):
    body = request()
    body["signals"][0] |= {"name": "Süd ☃", "uncertainty": {"model": "CES", "family": "Gaussian", "variance": 0.02}}
    response = http.post(
        "/v1/designs?wait=60",
        content=json.dumps(body, ensure_ascii=False).encode(encoding),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
    )
    assert response.json()["result"]["weights"] == solved(http, request())["weights"]
    assert response.json()["result"]["signals"][0]["name"] == "Süd ☃"


def signal(**fields):
    return request(signals=[{"azimuth_deg": 10} | fields])


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (b"", "body", "empty"),
        (b'{"signals": [', "body", "line 1"),
        (b"[1]", "body", "object"),
        (b'{"signals": [{"name": "S\xfcd"}]}', "body", "UTF-8"),
        (b'{"covariance": [[1, 0], [0, NaN]]}', "covariance[1][1]", "finite"),
        (b'{"covariance": [[1e999]]}', "covariance[0][0]", "finite"),
        (request(covariance=[[1, None], [0, 1]]), "covariance", "NaN"),
        (request(covariance=[[1, 0], [0]]), "covariance", "different lengths"),
        (request(covariance=[[1, True], [0, 1]]), "covariance", "not a number"),
        (request(covariance=packed("complex64")(jammed() * np.nan)), "covariance", "finite"),
        (request(covariance={"re": [[1]], "im": [[1, 2]]}), "covariance", "shape"),
        (request(covariance=np.zeros((8, 8)).tolist()), "covariance", "all zero"),
        (request(covariance=wire(np.outer(A, A))), "covariance", "without the conjugate"),
        (request(covarience=1), "covarience", 'nearest is "covariance"'),
        (signal(relability=0.9), "signals[0].relability", 'nearest is "reliability"'),
        (signal(reliability=90), "signals[0].reliability", "write 0.9"),
        (signal(uncertainty={"model": "gauss"}), "signals[0].uncertainty.model", "wasserstein"),
        (signal(uncertainty={"model": "support"}), "signals[0].uncertainty.bounds", "required"),
        (request(options={"solver": "gurobi"}), "options.solver", "clarabel"),
        (request(options={"timeout_seconds": 0}), "options.timeout_seconds", "greater than 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named_and_nothing_is_queued(http, body, field, words):
    newest = http.get("/v1/designs?limit=1").json()["items"]
    refusal = problem(http.post("/v1/designs", content=body if isinstance(body, bytes) else json.dumps(body)))
    assert (refusal["code"], refusal["errors"][0]["field"]) == ("invalid_request", field)
    assert words in refusal["errors"][0]["message"]
    assert [job["id"] for job in http.get("/v1/designs?limit=1").json()["items"]] == [job["id"] for job in newest]


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("designs", b"[" * 100_000, "body"),
        ("designs", request(array={"type": "ula", "elements": 10**12, "spacing_wavelengths": 0.5}), "array.elements"),
        ("designs", request(array={"type": "ura", "rows": 2000, "columns": 2000, "spacing_wavelengths": 1}), "array"),
        ("designs", {"snapshots": [[1] * 50_000], "signals": [{"steering_vector": [1] * 50_000}]}, "snapshots"),
        ("designs", request(signals=[{"azimuth_deg": 0}] * 65), "signals"),
        ("designs", request(nulls=[{"azimuth_deg": 0}] * 1001), "nulls"),
        ("designs", signal(calibration={"mismatch_samples": [[0] * 8] * 100_001}), "signals[0].calibration"),
        ("batches", {"designs": [{}] * 100_001}, "designs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_is_named(http, route, body, field):
    refusal = problem(http.post(f"/v1/{route}", content=body if isinstance(body, bytes) else json.dumps(body)))
    assert (refusal["code"], refusal["errors"][0]["field"]) == ("limit_exceeded", field)
    assert "the limit is" in refusal["detail"]


def test_a_batch_of_too_much_work_is_refused(http):
    heavy = {
        "azimuth_deg": 0,
        "uncertainty": {"model": "wasserstein"},
        "calibration": {"mismatch_samples": wire(np.eye(8) / 10)},
    }
    defaults = request(signals=[heavy], sidelobes=[{"from_deg": 10, "to_deg": 90, "max_gain_db": -3}] * 64)
    defaults["array"]["spacing_wavelengths"] = 20
    refusal = problem(http.post("/v1/batches", json={"defaults": defaults, "designs": [{}] * 100_000}))
    assert "core-seconds" in refusal["detail"]
    assert "by design" not in refusal["detail"]  # a sample showed it, and the rest were not read


def test_a_huge_shape_and_a_huge_wait_are_refused(http):
    huge = {"dtype": "complex128", "shape": [10**9, 10**9], "base64": "AAAA"}
    assert problem(http.post("/v1/designs", json=request(covariance=huge)))["errors"][0]["field"] == "covariance.shape"
    assert problem(http.post("/v1/designs?wait=1e9", json=request()))["errors"][0]["field"] == "wait"


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [found for key, item in children for found in ((*path, key), *places(item, (*path, key)))]


DOCUMENTS = [example(name) for name in ("ces", "moment", "support", "worst_case")] + [
    request(nulls=[{"azimuth_deg": 40, "max_gain_db": -30, "width_deg": 3}], options={"diagonal_loading": 0.1}),
    request(
        hardware={"phase_bits": 3, "gain_step_db": 1, "gain_range_db": 3}, joint_reliability=0.9, disabled_elements=[1]
    ),
]
ODD = st.recursive(
    st.sampled_from([None, True, 0, -1, 1, 2, 0.5, 1e-300, 1e-30, 1e30, 1e300, -1e300, 2**63, "", "auto", "1+2i"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["re", "im", "model", "x"]), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=600)
@given(st.sampled_from([(document, path) for document in DOCUMENTS for path in places(document)]), ODD)
def test_any_odd_value_anywhere_gives_finite_weights_or_a_named_error(place, value):
    document = parent = copy.deepcopy(place[0])
    for key in place[1][:-1]:
        parent = parent[key]
    parent[place[1][-1]] = value
    try:
        result = DESIGNS.read(bodies.parse(orjson.dumps(document))).run()
    except sb.InputError as error:
        assert error.field
    except (sb.InfeasibleError, sb.SolverFailedError) as error:
        assert str(error)
    else:
        assert np.isfinite([*result.weights, result.output_power, result.white_noise_gain_db]).all()
        assert json.loads(orjson.dumps(encode_result(result)))["signals"][0]["nominal_gain_db"] is not None
