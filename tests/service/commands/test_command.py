import json
import re
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import steadybeam as sb
from benchmarks.captures.scenes import Cell, capture
from benchmarks.scenes import gaussian, line
from schemas.requests import Options
from schemas.uncertainty import MODELS
from service.cli import main
from steadybeam.files.reading import load
from tests.support import EXAMPLES, assert_close, example, jammed, request, unwire, wire

SAMPLES = 0.1 * gaussian(np.random.default_rng(0), 30, 8)
FLAGS = "--covariance scene.npz --spacing 0.5 --azimuth 10"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("STEADYBEAM_SERVER", "STEADYBEAM_API_KEY"):
        monkeypatch.delenv(name, raising=False)
    np.savez("scene.npz", R=jammed(), a=line(8, 10), mismatch=SAMPLES, measured=line(8, 10) + SAMPLES)


@pytest.fixture(params=["local", "server"])
def where(request):
    return ["--server", request.getfixturevalue("service").url] if request.param == "server" else []


def run(words, *more, code=0, stdin=None):
    outcome = CliRunner().invoke(main, [*words.split(), *map(str, more)], input=stdin, catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    return outcome


@pytest.mark.parametrize(
    ("flags", "fields", "options"),
    [
        ("", {}, {}),
        ("--variance 0.02 --reliability 0.99", {"uncertainty": sb.CES(variance=0.02), "reliability": 0.99}, {}),
        (
            "--bounds 0.1 --null 30 --disable 2",
            {"uncertainty": sb.Support(0.1)},
            {"nulls": [sb.Null(line(8, 30))], "disabled_elements": [2]},
        ),
        (
            "--model worst-case --radius 0.3 --phase-bits 5",
            {"uncertainty": sb.WorstCase(0.3)},
            {"hardware": sb.Hardware(5)},
        ),
        ("--mismatch scene.npz", {"uncertainty": sb.Wasserstein(), "calibration": sb.Calibration(SAMPLES)}, {}),
        (
            "--measured scene.npz --align none --model moment",
            {"uncertainty": sb.Moment(), "calibration": sb.Calibration(SAMPLES)},
            {},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags_give_the_librarys_design(where, flags, fields, options):
    result = json.loads(run(f"design {FLAGS} {flags} --json", *where).stdout)
    assert_close(unwire(result["weights"]), sb.design(jammed(), [sb.Signal(line(8, 10), **fields)], **options).weights)


@pytest.mark.parametrize("suffix", ["json", "npy", "mat", "csv"])
@pytest.mark.parametrize("name", ["paper", "adar1000"])
def test_written_weights_read_back_and_evaluate_alike(name, suffix):
    designed = json.loads(run(f"design --json -o w.{suffix}", EXAMPLES / f"{name}.json").stdout)
    assert (load(f"w.{suffix}", "weights", None).ravel() == unwire(designed["weights"])).all()
    evaluated = json.loads(run(f"evaluate --json --weights w.{suffix}", EXAMPLES / f"{name}.json").stdout)
    assert evaluated["signals"] == designed["signals"]


def test_a_steering_vector_of_pairs_is_one_signal(tmp_path):
    pairs = line(8, 10).view(float).reshape(8, 2)
    (tmp_path / "a.json").write_text(json.dumps(pairs.tolist()))
    result = json.loads(run("design --covariance scene.npz --steering a.json --json").stdout)
    assert_close(unwire(result["weights"]), sb.design(jammed(), [sb.Signal(line(8, 10))]).weights)
    for parts in (pairs, pairs.T):
        np.save("a.npy", parts)
        assert "save it as complex" in run("design --covariance scene.npz --steering a.npy", code=2).stderr


@pytest.mark.parametrize(
    ("flags", "azimuths"),
    [("--azimuth 20", [20]), ("--azimuth 20 --azimuth 0", [20, 0]), ("--steering scene.npz", [10])],
)
def test_a_new_direction_keeps_the_requests_model(flags, azimuths):
    body = request()
    body["signals"][0] |= {"reliability": 0.99, "gain_db": 3}
    signals = [sb.Signal(a, uncertainty=sb.CES(variance=0.02), reliability=0.99, gain_db=3) for a in line(8, azimuths)]
    result = json.loads(run(f"design - --json {flags}", stdin=json.dumps(body)).stdout)
    assert_close(unwire(result["weights"]), sb.design(jammed(), signals).weights)


def test_a_new_direction_that_fits_no_signal_is_refused():
    body = request(signals=[{"azimuth_deg": 0}, {"azimuth_deg": 20, "gain_db": 3}])
    assert "one direction for each" in run("design - --azimuth 5", stdin=json.dumps(body), code=2).stderr
    assert "calibration" in run("design --azimuth 5", EXAMPLES / "wasserstein.json", code=2).stderr


def designed(body, flags=""):
    result = json.loads(run(f"design - --json {flags}", stdin=json.dumps(body)).stdout)
    return result["weights"], result["signals"]


MEAN, SHEET = wire(-0.1 * line(8, 10)), {"phase_deg": 20}
SONAR = {"type": "ula", "elements": 8, "spacing_m": 0.075, "frequency_hz": 1e4, "propagation_speed_m_s": 1500}
PLANE = {"type": "ura", "rows": 2, "columns": 4, "spacing_wavelengths": 0.5}


def modelled(**uncertainty):
    return request(signals=[{"azimuth_deg": 10, "uncertainty": uncertainty}])


@pytest.mark.parametrize(
    ("before", "flags", "after"),
    [
        (
            modelled(model="ces", family="laplace", variance=0.01, mean=MEAN, tolerances=SHEET),
            "--model moment",
            modelled(model="moment", variance=0.01, mean=MEAN, tolerances=SHEET),
        ),
        (
            modelled(model="ces", variance=0.01, mean=MEAN),
            "--model support --bounds 0.1",
            modelled(model="support", bounds=0.1, mean=MEAN),
        ),
        (modelled(model="ces", covariance=np.eye(8).tolist()), "--variance 0.02", request()),
        (request(array=SONAR), "--frequency 8000", request(array=SONAR | {"frequency_hz": 8000})),
        (
            request(disabled_elements=2, nulls={"azimuth_deg": 60}),
            "--disable 5 --null -40",
            request(disabled_elements=[2, 5], nulls=[{"azimuth_deg": 60}, {"azimuth_deg": -40}]),
        ),
        (
            request(array=PLANE, signals=[{"azimuth_deg": 10}]),
            "--elevation 30 --null 50",
            request(
                array=PLANE,
                signals=[{"azimuth_deg": 10, "elevation_deg": 30}],
                nulls=[{"azimuth_deg": 50, "elevation_deg": 30}],
            ),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_flag_changes_only_what_it_names(before, flags, after):
    assert designed(before, flags) == designed(after)


MEASURED = {"measured_vectors": wire(line(8, 10) + SAMPLES)}


@pytest.mark.parametrize(
    ("signals", "flags", "words"),
    [
        ([{}], "--spacing 0.5", "replace the request's array"),
        ([{"elevation_deg": 30}], "--null 50", "write --null 50,0"),
        ([{}, {"gain_db": 3}], "--steering scene.npz --azimuth 30", "all by --azimuth"),
        ([{"calibration": MEASURED | {"validation": [[1] * 8]}}], "--azimuth 5 --measured scene.npz", "--validation"),
        ([{"calibration": MEASURED}] * 2, "--validation scene.npz:measured", "one for each"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_flag_that_would_lose_part_of_the_request_is_refused(signals, flags, words):
    body = request(signals=[{"azimuth_deg": 10} | signal for signal in signals])
    assert words in run(f"design - {flags}", stdin=json.dumps(body), code=2).stderr


def test_a_plot_of_given_weights_leaves_out_disabled_elements(tmp_path):
    np.save("whole.npy", line(8, 10) / 8)
    np.save("holed.npy", line(8, 10) / 8 * (np.arange(8) != 2))
    for name in ("whole", "holed"):
        run(f"plot {FLAGS} --disable 2 --weights {name}.npy -o {name}.png")
    assert (tmp_path / "whole.png").read_bytes() == (tmp_path / "holed.png").read_bytes()


def test_a_malformed_server_address_is_bad_input():
    assert "url" in run(f"design {FLAGS} --server http://127.0.0.1:80x", code=2).stderr


def test_the_table_keeps_a_name_as_text():
    body = request()
    body["signals"][0]["name"] = "a\x1b[2J\nb"
    assert re.search(
        r"a\\x1b\[2J\\nb .* 0\.9 +0\.90000 +0\.9\d+ +exact", run("design -", stdin=json.dumps(body)).stdout
    )


def test_exit_codes(where, tmp_path):
    (tmp_path / "w.npy").write_text("earlier")
    assert "write 0.9" in run(f"design {FLAGS} --reliability 90", *where, code=2).stderr
    assert "gone.npy" in run("design --covariance gone.npy", *where, code=2).stderr
    failed = run(f"design {FLAGS} --variance 5 --json -o w.npy", *where, code=3)
    assert 0 < json.loads(failed.stdout)["error"]["max_reliability"] < 0.9
    assert (tmp_path / "w.npy").read_text() == "earlier"


def test_a_batch_is_written_and_can_be_picked_up_again(service):
    remote = run("batch -o remote.npy --server", service.url, EXAMPLES / "scan.json")
    run("batch -o local.csv", EXAMPLES / "scan.json")
    run("batch -o again.mat --server", service.url, "--id", re.search(r"--id (\w+)", remote.stderr)[1])
    assert np.load("remote.npy").shape == (6, 8)
    for name in ("local.csv", "again.mat"):
        assert_close(load(name, "weights", None), np.load("remote.npy"), 1e-9)
    run("batch --id unknown --server", service.url, code=4)


def test_a_failed_item_keeps_its_row(where):
    body = example("scan")
    body["designs"][1]["nulls"] = [{"azimuth_deg": -10}]
    assert "designs[1]" in run("batch - -o w.npy", *where, stdin=json.dumps(body), code=3).stderr
    assert np.isnan(np.load("w.npy")).all(axis=1).tolist() == [False, True, False, False, False, False]


def test_plot(tmp_path):
    run("plot -o pattern.svg", EXAMPLES / "sidelobes.json")
    assert all(word in (tmp_path / "pattern.svg").read_text() for word in ("downlink", "null", "limit"))


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("service.cli", {"numpy", "fastapi"}),
        ("steadybeam.client", {"cvxpy", "numba"}),
        ("service.app", {"cvxpy", "numba", "matplotlib"}),
    ],
)
def test_imports_stay_light(module, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"], text=True
    ).split()
    assert module in loaded
    assert not unwanted & set(loaded)


def test_every_model_and_plain_field_of_the_schema_has_its_flag_and_help():
    text = " ".join(run("design --help").stdout.split())
    assert all(f"{name}: " in text for name in MODELS)
    assert all(f"--{name.replace('_', '-')} " in text for name in Options.model_fields)
    flags = "--tolerance-gain-db 0.5 --tolerance-phase-deg 4 --gain-db 3 --diagonal-loading 0.1 --snapshot-count 50"
    result = json.loads(run(f"design {FLAGS} {flags} --objective sinr --json").stdout)
    signal = sb.Signal(line(8, 10), uncertainty=sb.CES(), tolerances=sb.Tolerances(gain_db=0.5, phase_deg=4), gain_db=3)
    expected = sb.design(jammed(), [signal], diagonal_loading=0.1, snapshot_count=50, objective="sinr")
    assert_close(unwire(result["weights"]), expected.weights)


def test_a_pilot_stands_in_for_a_direction(where):
    made = capture(Cell("pilot", "none", 8, 200, 10, 1, "ces"), 0)
    pilot = made.request["signals"][0].pilot
    np.savez("c.npz", snapshots=made.snapshots, pilot=pilot)
    run("design --snapshots c.npz --pilot c.npz -o w.npy", *where)
    assert_close(np.load("w.npy"), sb.design(snapshots=made.snapshots, signals=[sb.Signal(pilot=pilot)]).weights)
