"""Nothing that a flag or a file's header says is dropped, and each flag gives the library's own answer."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from steadybeam.files import captures, load
from tests.library.files.test_exports import ffs
from tests.service.commands.test_command import _scratch, run, where  # noqa: F401
from tests.support import EXAMPLES, assert_close, jammed, request, unwire

RING, PANEL = sb.CircularArray(8, 0.6), sb.RectangularArray(2, 4, 0.5)
GAINS = 10 ** (np.linspace(-1, 1, 8) / 20) * np.exp(1j * np.radians(np.linspace(0, 70, 8)))
SHEET = sb.Tolerances(gain_db=0.5, phase_deg=4)
UPLINK = f"--snapshots {EXAMPLES}/uplink.sigmf-meta --spacing 0.5 --azimuth 12"


def at(*places, **fields):
    return [sb.Signal(azimuth_deg=azimuth, elevation_deg=elevation, **fields) for azimuth, elevation in places]


def weights(words, *more):
    return unwire(json.loads(run(f"design --json {words}", *more).stdout)["weights"])


@pytest.fixture(autouse=True)
def _files(_scratch):  # noqa: F811
    rows = (f"{m},{20 * np.log10(abs(g))},{np.degrees(np.angle(g))}" for m, g in enumerate(GAINS))
    Path("gains.csv").write_text("\n".join(["channel,gain_db,phase_deg", *rows]))
    Path("mm.csv").write_text("\n".join(["x (mm),y (mm)", *(f"0,{62.5 * m}" for m in range(8))]))
    Path("element.csv").write_text(
        "\n".join(["azimuth_deg,gain_db", *(f"{a},{-a * a / 500}" for a in range(-90, 91, 5))])
    )
    np.save("subarrays.npy", np.kron(np.eye(8), np.ones(2)))
    grid = np.arange(-60.0, 61, 2)
    np.save("manifold.npy", np.column_stack([grid, 0 * grid, line(8, grid) * GAINS]))
    Path("high.json").write_text(json.dumps(request(signals=[{"azimuth_deg": 10, "elevation_deg": 40}])))


@pytest.mark.parametrize(
    ("flags", "signals", "options"),
    [
        ("--ring-radius 0.6 --azimuth 10,40 --azimuth -80,5", at((10, 40), (-80, 5)), {"array": RING}),
        (
            "--panel 2x4 --spacing 0.5 --azimuth 10 --elevation 40 --azimuth -20 --elevation 0",
            at((10, 40), (-20, 0)),
            {"array": PANEL},
        ),
        ("--spacing 0.04 --frequency 2000 --speed 343 --azimuth 10", at((10, 0)), {"array": sb.LineArray(8, 80 / 343)}),
        ("--positions mm.csv --frequency 2398339664 --azimuth 10", at((10, 0)), {}),
        ("--spacing 0.5 --azimuth 10 --channel-gains gains.csv", [sb.Signal(line(8, 10) * GAINS)], {}),
        ("--manifold manifold.npy --azimuth 11", [sb.Signal(line(8, 11) * GAINS)], {}),
        ("--spacing 0.5 --azimuth 10 --element-pattern element.csv", [sb.Signal(line(8, 10) * 10**-0.01)], {}),
        ("--spacing 0.5 --azimuth 60 --element-power 2", [sb.Signal(line(8, 60) / 4)], {}),
        (
            "--spacing 0.5 --azimuth 10 --subarrays subarrays.npy",
            [sb.Signal(line(16, 10).reshape(8, 2).sum(axis=1))],
            {},
        ),
        (
            "--spacing 0.5 --azimuth 10 --tolerance-gain-db 0.5 --tolerance-phase-deg 4 --null 30 --null-depth -20 "
            "--null-width 4 --null-reliability 0.9 --sidelobes -90,-20,-15 --diagonal-loading 0.01",
            at((10, 0), uncertainty=sb.CES(), tolerances=SHEET),
            {
                "nulls": [sb.Null(azimuth_deg=30, max_gain_db=-20, width_deg=4, reliability=0.9, tolerances=SHEET)],
                "sidelobes": [sb.SidelobeLimit(-90, -20, -15)],
                "diagonal_loading": 0.01,
            },
        ),
    ],
)
def test_flags_mean_what_the_library_takes(flags, signals, options, where):  # noqa: F811
    expected = sb.design(jammed(), signals, **{"array": sb.LineArray(8, 0.5)} | options).weights
    assert_close(weights(f"--covariance scene.npz {flags}", *where), expected, 1e-4)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("high.json --null 20", "write --null 20,0"),
        ("high.json --frequency 2e9", "--frequency: cannot retune"),
        ("high.json --phase-bits 5 --phase-bits 6", "--phase-bits"),
        ("high.json --reliability 2", "--reliability"),
        ("high.json --null 30,0 --null-depth 40", "write -40"),
        ("high.json -o high.json", "would be overwritten"),
        ("--covariance scene.npz --positions mm.csv --azimuth 10", "give --frequency"),
        ("--transmit --channels 4 --spacing 0.5 --azimuth 0 --frequencies-hz 1e9", "--spacing: is in wavelengths"),
        ("--transmit --channels 4 --spacing 0.5 --azimuth 0 --port-order 1,0 -o t.csv", "each of 0 to 3 once"),
        ("--transmit --channels 2 --spacing 0.5 --azimuth 0 --port-order 1,0 -o t.mat", "needs -o FILE.csv"),
        (f"{UPLINK} --frequency 5e9", "recorded at 2.4e+09"),
    ],
)
def test_refusals_name_the_flag(words, cause):
    assert cause in run(f"design {words}", code=2).stderr


def test_a_table_has_the_same_numbers_on_screen_and_in_its_file():
    said = run(
        "design --transmit --channels 8 --spacing 15mm --azimuth 0 --azimuth 60 --max-sidelobe-db -20 "
        "--frequencies-hz 10e9 --frequencies-hz 12e9 --port-order 7,6,5,4,3,2,1,0 -o t.csv"
    )
    assert "beam 1 at 1.2e+10 Hz has zero weights" in said.stderr
    assert said.stdout.splitlines()[-1].split() == ["1", "-", "infeasible", "1.2e+10"]
    assert Path("t.csv").read_text().splitlines()[1].startswith("0,10000000000.0,7,")
    assert load("t.csv", "weights", stacked=True).any(axis=2).tolist() == [[True, True], [True, False]]


def test_a_loudspeaker_s_protected_direction_may_have_a_level_above_0_db():
    words = (
        "--transmit --channels 8 --spacing 17mm --speed 340 --frequencies-hz 1e4 --azimuth 0 --null 8 --null-depth 5"
    )
    assert 20 * np.log10(abs(np.vdot(weights(words), line(8, 8)))) == pytest.approx(5, abs=0.05)


def test_both_components_of_a_solver_s_pattern_make_a_polarised_element():
    Path("x.ffs").write_text(ffs(1))  # along the solver's x, which is our horizontal
    words = "--covariance scene.npz --spacing 0.5 --azimuth 0 --element-pattern x.ffs --polarisation both"
    along, slanted = (weights(f"{words} --signal-polarisation {slant}") for slant in (0, 60))
    assert_close(slanted, 2 * along, 1e-4)


def test_what_was_understood_or_moved_is_said():
    assert "moves a request's signal from 40° to 0°" in run("design high.json --elevation 0").stderr
    assert (
        "1,000 snapshots of 8 channels; a line of 8 elements, 0.5 wavelengths apart; wanted: azimuth 12°"
        in run(f"design {UPLINK}").stderr
    )
    assert (
        "11 measurements of 8 channels; a line of 8" in run(f"calibrate {EXAMPLES}/range/list.csv --spacing 0.5").stderr
    )
    assert "tiny_aperture" in run("design --covariance scene.npz --spacing 0.04 --frequency 2.4 --azimuth 0").stderr


def test_a_request_in_wavelengths_is_retuned_from_its_own_frequency():
    body = request(signals=[{"azimuth_deg": 10}])
    Path("tuned.json").write_text(json.dumps(body | {"array": body["array"] | {"frequency_hz": 1e9}}))
    expected = sb.design(jammed(), at((10, 0)), array=sb.LineArray(8, 0.4)).weights
    assert_close(weights("tuned.json --frequency 8e8"), expected)


def test_a_long_capture_travels_as_its_covariance(monkeypatch, where):  # noqa: F811
    expected = weights(f"{UPLINK} --objective sinr --samples 100: --remove-dc")
    monkeypatch.setattr(captures, "BLOCK", 512)
    assert_close(weights(f"{UPLINK} --objective sinr --samples 100: --remove-dc", *where), expected, 1e-4)


def test_a_pilot_stands_in_for_a_direction():
    rng = np.random.default_rng(0)
    pilot = gaussian(rng, 300)
    np.savez("link.npz", pilot=pilot, X=5 * np.outer(pilot, GAINS) + gaussian(rng, 300, 8))
    response = np.vdot(weights("--snapshots link.npz --pilot link.npz"), GAINS)
    assert 1 <= response.real < 1.15  # the level is an estimate, so the promised gain takes a margin
    assert abs(response.imag) < 0.05


def test_the_scale_is_shown_and_saved_and_weights_plot_without_data():
    assert "scale " in run(f"design {UPLINK} --phase-bits 6 -o w.csv").stdout
    _, _, _, phase, attenuation, real, imaginary = np.loadtxt("w.csv", delimiter=",", skiprows=1).T
    applied = (real + 1j * imaginary) * 10 ** (-attenuation / 40) * np.exp(2j * np.pi * phase / 64)
    assert_close(applied.conj(), load("w.csv", "weights").ravel())
    run("plot --weights w.csv --spacing 0.5 -o w.png")
    assert Path("w.png").read_bytes().startswith(b"\x89PNG")


def test_a_control_character_in_a_name_leaves_an_svg_valid():
    Path("odd.json").write_text(json.dumps(request(signals=[{"azimuth_deg": 10, "name": "a\x01<b>"}])))
    run("plot odd.json -o odd.svg")
    assert ElementTree.parse("odd.svg").getroot().tag.endswith("svg")


def test_survey(where):  # noqa: F811
    found = json.loads(run(f"survey {UPLINK} --json -o sky.png", *where).stdout)
    assert [source["azimuth_deg"] for source in found["sources"]] == pytest.approx([-35, 48, 12], abs=0.5)
    assert Path("sky.png").stat().st_size > 1000
