"""A program that uses all of release d72254e's interface and nothing else, on data that holds no wanted signal.

Each function returns what it saw, as JSON.
"""

import asyncio
import dataclasses
import inspect
import json
import re

import numpy as np

import steadybeam as sb
from steadybeam import client
from tests.support import run_command

LINE = sb.LineArray(8, 0.5)
A, JAMMERS = LINE.steering_vector(10), LINE.steering_vector([-35, 50])
R = 100 * JAMMERS.T @ JAMMERS.conj() + np.eye(8)
# Chirps stand in for random numbers, whose streams NumPy may change.
NOISE = np.exp(1j * np.sqrt(2) * np.arange(1, 2001).reshape(200, 10) ** 2.5)
X, ROWS = NOISE[:, :8] + 10 * NOISE[:, 8:] @ JAMMERS, 0.1 * NOISE[:40, :8] * NOISE[40:80, :8]
GAUSSIAN = sb.Signal(A, uncertainty=sb.CES(variance=0.02))
SHEET = sb.Tolerances(pointing_deg=0.3, gain_db=0.5, phase_deg=4, position_wavelengths=0.005)
BODY = {
    "covariance": {"re": R.real.tolist(), "im": R.imag.tolist()},
    "array": {"type": "ula", "elements": 8, "spacing_wavelengths": 0.5},
    "signals": [{"name": "up", "azimuth_deg": 10, "uncertainty": {"model": "ces", "variance": 0.02}}],
}
# These depend on the clock or on the solver's path, and messages are for people.
UNPINNED = {"seconds", "iterations", "gap", "message", "detail", "id", "created_at", "started_at", "finished_at",
            "expires_at"}  # fmt: skip

SIGNALS = {
    "nominal": sb.Signal(A, uncertainty=sb.Nominal(), gain_db=3, phase_deg=20, name="up"),
    "gaussian": GAUSSIAN,
    "student": sb.Signal(A, uncertainty=sb.CES("student_t", dof=5, covariance=0.02 * np.eye(8), mean=ROWS[0] / 5)),
    "shaped": sb.Signal(A, uncertainty=sb.CES("w", shape=2, variance=0.02), reliability=0.99),
    "moment": sb.Signal(A, uncertainty=sb.Moment(variance=0.02)),
    "support": sb.Signal(A, uncertainty=sb.Support(0.2, ROWS[1] / 5)),
    "worst case": sb.Signal(A, uncertainty=sb.WorstCase(0.5)),
    "wasserstein": sb.Signal(A, uncertainty=sb.Wasserstein(0.01), calibration=sb.Calibration(ROWS)),
    "measured": sb.Signal(
        A,
        uncertainty=sb.Moment(),
        calibration=sb.Calibration(measured_vectors=A + ROWS[:30], align="gain_and_phase", validation=A + ROWS[30:]),
    ),
    "tolerances": sb.Signal(azimuth_deg=10, elevation_deg=0, uncertainty=sb.Moment(), tolerances=SHEET),
}
OPTIONS = {
    "snapshots": {"covariance": None, "snapshots": X},
    "limits": {
        "nulls": [sb.Null(azimuth_deg=-60), sb.Null(LINE.steering_vector(70), max_gain_db=-40)],
        "sidelobes": [sb.SidelobeLimit(35, 60, -20, 0)],
    },
    "disabled": {"disabled_elements": [2]},
    "joint": {"joint_reliability": 0.97},
    "clarabel": {"solver": "clarabel"},
    "loaded": {"diagonal_loading": 0.1, "cross_validate": False},
}
ARRAYS = [
    sb.LineArray(4, spacing_m=0.1, frequency_hz=1e3, propagation_speed_m_s=343),
    sb.RectangularArray(2, 3, [0.5, 0.6]),
    sb.CircularArray(5, 0.4),
    sb.CustomArray([[0, 0, 0], [0.1, 0.5, 0.2]]),
]


def plain(value):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {name: None if name in UNPINNED else plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return [value.real, value.imag] if isinstance(value, complex) else value


def parameters(function):
    """Each one's place if it may be given by position, and its default."""
    return {
        name: [
            place if item.kind is item.POSITIONAL_OR_KEYWORD else None,
            "required" if item.default is item.empty else repr(item.default),
        ]
        for place, (name, item) in enumerate(inspect.signature(function).parameters.items())
    }


def names():
    found = {}
    for module in (sb, client):
        for name in module.__all__:
            item = getattr(module, name)
            is_error = isinstance(item, type) and issubclass(item, Exception)
            if is_error:
                found[name] = {kind.__name__: True for kind in item.__mro__} | {"code": item.code}
            elif name != "Design":
                found[name] = parameters(item)
    for kind in (client.Client, client.AsyncClient, sb.LineArray):
        methods = inspect.getmembers(kind, inspect.isfunction)
        found |= {f"{kind.__name__}.{name}": parameters(method) for name, method in methods if name[0] != "_"}
    return found | {"Design": dict.fromkeys(sorted(client.Design.__annotations__), True)}


def refusal(call):
    try:
        call()
    except sb.SteadybeamError as error:
        return {"type": type(error).__name__, "code": error.code} | plain(vars(error))
    return None


def library():
    seen = {name: sb.design(R, [signal], array=LINE) for name, signal in SIGNALS.items()}
    for name, options in OPTIONS.items():
        seen[name] = sb.design(**{"covariance": R, "signals": [GAUSSIAN], "array": LINE} | options)
    seen["evaluation"] = sb.evaluate(A / 7, R, [GAUSSIAN])
    seen["pattern"] = sb.beampattern(A / 8, LINE, [0, 10, 30], 5)
    seen["arrays"] = [[array.positions(), array.steering_vector(20, 10)] for array in ARRAYS]
    seen["bad input"] = refusal(lambda: sb.design(R, [sb.Signal(A, reliability=90)]))
    seen["infeasible"] = refusal(lambda: sb.design(R, [sb.Signal(A, uncertainty=sb.CES(variance=5))]))
    # The search may find better codes later, so only their meaning is pinned.
    quantised = sb.design(R, [GAUSSIAN], hardware=sb.Hardware(6, 0.5, 31.5))
    codes = quantised.hardware
    made = 10 ** (-np.array(codes.attenuation_codes) / 40) * np.exp(2j * np.pi * np.array(codes.phase_codes) / 64)
    seen["codes"] = [bool(np.allclose(codes.scale * made, quantised.weights.conj())), codes.loss_db < 1]
    return plain(seen)


def clients(service):
    with client.Client(service.url, api_key=None, retry_seconds=5, timeout_seconds=60) as remote:
        batch = remote.submit_batch([{"signals": [GAUSSIAN]}, {"signals": [SIGNALS["moment"]]}], covariance=R)
        seen = [
            remote.design(R, [GAUSSIAN]),
            remote.evaluate(A / 7, R, [GAUSSIAN]),
            remote.batch(batch.id, wait=60),
            list(remote.results(batch.id, start=1)),
            remote.cancel_batch(batch.id),
            refusal(lambda: remote.batch("unknown")),
        ]

    async def asynchronous():
        async with client.AsyncClient(service.url) as remote:
            return [await remote.design(R, [GAUSSIAN]), [item async for item in remote.results(batch.id)]]

    return plain(seen + asyncio.run(asynchronous()))


def routes(service):
    http, schema = service.http, service.http.get("/openapi.json").json()
    seen = {
        f"{method} {path}": dict.fromkeys([*(p["name"] for p in about.get("parameters", ())), *about["responses"]])
        for path, methods in schema["paths"].items()
        for method, about in methods.items()
    }
    models = schema["components"]["schemas"]
    for name in ("DesignRequest", "EvaluationRequest", "Options", "Signal", "Null", "SidelobeLimit", "Hardware",
                 "Calibration", "Tolerances", "CES", "Moment", "Support", "Wasserstein", "WorstCase", "LineArray",
                 "RectangularArray", "CircularArray", "CustomArray"):  # fmt: skip
        seen[name] = dict.fromkeys(models[name]["properties"])

    def ask(label, method, path, body=None):
        response = http.request(method, path, json=body)
        kind = response.headers.get("content-type")
        seen[label] = [response.status_code, kind, plain(response.json()) if "/json" in str(kind) else None]
        if "problem" in str(kind):
            seen[label].append(plain(response.json()))
        return response.headers.get("location")

    job = ask("design", "POST", "/v1/designs?wait=60", BODY)
    ask("evaluation", "POST", "/v1/evaluations?wait=60", BODY | {"weights": [0.2] * 8})
    batch = ask("batch", "POST", "/v1/batches?wait=60", {"defaults": BODY, "designs": [{}, {"disabled_elements": 1}]})
    seen["lines"] = [plain(json.loads(line)) for line in http.get(f"{batch}/results?start=1").text.splitlines()]
    ask("refused", "POST", "/v1/designs", BODY | {"joint_reliability": 90})
    ask("pattern", "GET", f"{job}/pattern?from_deg=0&to_deg=30&points=4&elevation_deg=0")
    ask("picture", "GET", f"{job}/pattern.png")
    for label, path in (("job", job), ("whole batch", batch)):
        ask(f"read {label}", "GET", path)
        ask(f"cancel {label}", "POST", f"{path}/cancel")
        ask(f"delete {label}", "DELETE", path)
        ask(f"deleted {label}", "GET", path)
    for path in ("/healthz", "/readyz", "/", "/docs"):
        ask(path, "GET", path)
    seen["page"] = dict.fromkeys(http.get("/v1/designs?limit=1&status=succeeded").json())
    seen["worker"] = dict.fromkeys(http.get("/v1/workers").json()[0])
    seen["metrics"] = dict.fromkeys(re.findall(r"^# TYPE (\w+)", http.get("/metrics").text, re.MULTILINE))
    return seen


COMMANDS = [
    "design request.json --json",
    "design --snapshots x.npy --spacing 0.5 --azimuth 10 --azimuth -10 --elevation 5 --variance 0.02 --null 70 --json",
    "design --covariance s.npz:stack[1] --steering s.npz:a --mismatch s.npz:rows --radius 0.01 --disable 3 --json",
    "design --covariance s.npz --spacing 0.0625 --frequency 2.4e9 --azimuth 10 --bounds 0.1 --reliability 0.95 --json",
    "evaluate request.json --weights s.npz:a --model moment --json",
    "design request.json -o w.csv",
    "plot request.json -o p.svg",
    "batch batch.json --json",
    "design request.json --solver mosek",
    "design request.json --reliability 90",
    "design request.json --variance 5",
    "batch --id unknown --server URL",
]


def command(service, folder):
    def run(words):
        return run_command(words.replace("URL", service.url), folder)

    np.save(folder / "x.npy", X)
    np.savez(folder / "s.npz", R=R, stack=[2 * np.eye(8), R], a=A, rows=ROWS)
    (folder / "request.json").write_text(json.dumps(BODY))
    (folder / "batch.json").write_text(json.dumps({"defaults": BODY, "designs": [{}]}))
    seen = {
        name: dict.fromkeys(re.findall(r"--[a-z-]+|STEADYBEAM_\w+", run(f"{name} --help").stdout))
        for name in ("serve", "worker", "design", "evaluate", "plot", "batch")
    }
    for words in COMMANDS:
        done = run(words)
        seen[words] = [done.returncode, plain(json.loads(done.stdout)) if "--json" in words else None]
    header, *rows = (folder / "w.csv").read_text().splitlines()
    return seen | {"w.csv": [header, [[float(cell) for cell in row.split(",")] for row in rows]]}
