"""A program that uses what release 036e364 added: signals in the data, surveys, streams, bands and files.

Estimates from a capture may improve, so it records which fields are filled, and the few values that the scene fixes.
"""

import inspect
import json
import re

import numpy as np

import steadybeam as sb
from steadybeam import client, files
from tests.release.program import BODY, JAMMERS, LINE, NOISE, ROWS, SHEET, A, R, X, parameters, plain
from tests.support import EXAMPLES, example, run_command, wire

WAVEFORM = np.exp(1j * np.sqrt(3) * np.arange(200) ** 2.5)
CAPTURE = X + 3 * np.outer(WAVEFORM, A)
SIGNAL = sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01))
RADIO = sb.LineArray(8, spacing_m=0.15, frequency_hz=1e9)


def filled(value):
    """The fields that are not null. A warning may be withdrawn, so warnings are left out."""
    value = plain(value)
    if isinstance(value, dict):
        return {name: filled(item) for name, item in value.items() if item is not None and name != "warnings"}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [filled(item) for item in value]
    return True


def signatures():
    found = {name: parameters(getattr(files, name)) for name in files.__all__}
    for kind in (sb.Tracker, client.Stream, client.AsyncStream):
        methods = inspect.getmembers(kind, inspect.isfunction)
        found |= {f"{kind.__name__}.{name}": parameters(method) for name, method in methods if name[0] != "_"}
    return found


def in_data():
    def design(signal=SIGNAL, **options):
        return sb.design(**{"snapshots": CAPTURE, "signals": [signal], "array": LINE} | options)

    seen = {objective: design(objective=objective) for objective in ("auto", "power", "sinr")}
    seen["covariance"] = design(snapshots=None, covariance=CAPTURE.T @ CAPTURE.conj() / 200, snapshot_count=200)
    seen["pilot"] = design(sb.Signal(pilot=WAVEFORM[:100]))
    seen["absent"] = design(snapshots=X, objective="sinr")
    seen["options"] = design(remove_dc=True, interferer_motion_deg=1, min_white_noise_gain_db=3, objective="sinr")
    seen["limits"] = design(
        nulls=[sb.Null(azimuth_deg=-60, max_gain_db=-15, width_deg=2, reliability=0.9, tolerances=SHEET)],
        sidelobes=[sb.SidelobeLimit(35, 60, -15, from_elevation_deg=0, to_elevation_deg=5)],
    )
    seen["rows"] = design(sb.Signal(A, uncertainty=sb.Moment(), calibration=sb.Calibration(ROWS)))
    seen["survey"] = sb.survey(snapshots=CAPTURE, signals=[SIGNAL], array=LINE, weights=A / 8)
    tracker = sb.Tracker([SIGNAL], array=LINE, frames="snapshots", forgetting=0.5, objective="sinr")
    seen["tracker"] = [tracker.update(CAPTURE[:100]), tracker.update(snapshots=CAPTURE[100:])]
    bands = sb.design_subbands(
        snapshots=CAPTURE, signals=[SIGNAL], array=RADIO, subbands=sb.Subbands(count=2, sample_rate_hz=1e6)
    )
    fixed = {
        "azimuths": sorted(round(source.azimuth_deg) for source in seen["survey"].sources),
        "frequencies": bands.frequencies_hz,
        "filtered": sb.apply(bands, CAPTURE).shape,
        "objectives": [seen[name].objective for name in ("power", "sinr", "pilot")],
    }
    return filled(seen | {"bands": bands}) | plain(fixed)


def antennas():
    table = sb.TabulatedElement([-90, 0, 90], [0.5, 1, 0.5])
    measured = sb.MeasuredArray(np.arange(-30, 31), LINE.steering_vector(np.arange(-30, 31)))
    arrays = [
        sb.LineArray(4, 0.5, element=sb.CosineElement(1.5), channel_gains=1 + ROWS[0, :4]),
        sb.LineArray(4, 0.5, element=table, coupling=np.eye(4) + ROWS[:4, :4], subarrays=np.eye(2).repeat(2, axis=1)),
        measured,
    ]
    return plain({"vectors": [array.steering_vector(20) for array in arrays]})


def remote(service):
    bands = {"snapshots": NOISE[:, :8] + NOISE[:, 8:] @ JAMMERS, "subbands": {"count": 2, "sample_rate_hz": 1e6}}
    with client.Client(service.url) as served:
        seen = {
            "survey": served.survey(snapshots=CAPTURE, array=LINE),
            "bands": served.design_subbands(signals=[SIGNAL], array=RADIO, **bands),
        }
        with served.stream([SIGNAL], array=LINE, dtype="complex128", forgetting=0.5) as stream:
            answer = stream.update(R)
            stream.change(objective="sinr")
            stream.update(R)
            seen["report"] = stream.report()
    for route, body in (
        ("surveys", {"snapshots": wire(CAPTURE), "array": BODY["array"]}),
        ("subband-designs", example("wideband")),
    ):
        seen[route] = service.http.post(f"/v1/{route}?wait=60", json=body).json()
    seen["band pattern"] = service.http.get(f"/v1/subband-designs/{seen[route]['id']}/pattern").json()
    schemas = service.http.get("/openapi.json").json()["components"]["schemas"]
    for name in ("SurveyRequest", "SubbandDesignRequest", "Subbands", "MeasuredArray"):
        seen[name] = dict.fromkeys(schemas[name]["properties"], True)
    return filled(seen) | {"answer": plain([answer.weights, answer.predicted.tolist(), answer.flags])}


def capture_commands(folder):
    def run(words):
        return run_command(words, folder)

    (folder / "examples").symlink_to(EXAMPLES)
    np.save(folder / "c.npy", CAPTURE)
    np.save(folder / "p.npy", WAVEFORM[:100])
    np.rint(100 * CAPTURE.view(float)).astype("<i2").tofile(folder / "c.bin")
    seen = {name: dict.fromkeys(re.findall(r"--[a-z-]+", run(f"{name} --help").stdout)) for name in ("survey", "apply")}
    for words in (
        "survey --snapshots examples/uplink.sigmf-meta --spacing 0.5 --json",
        "design --snapshots c.bin --dtype int16 --channels 8 --samples 0:150 --spacing 0.5 --azimuth 10 --json",
        "design --snapshots c.npy --pilot p.npy --objective sinr --json",
        "design --snapshots c.npy --spacing 0.15 --frequency 1e9 --azimuth 10 --bands 2 --sample-rate 1e6 -o t.npz",
        "apply t.npz --snapshots c.npy -o y.npy",
    ):
        done = run(words)
        seen[words] = [done.returncode, filled(json.loads(done.stdout)) if "--json" in words else None]
    return seen | {"y.npy": list(files.load(folder / "y.npy").shape)}
