"""Calibrations, judged on a simulated array that has effects which the fit does not name."""

from dataclasses import replace

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.beams import measure_sinr_db
from benchmarks.calibration import study
from benchmarks.calibration.hardware import DRAWINGS, HZ, Hardware
from benchmarks.scenes import covariance_of, gaussian
from tests.support import LOFAR, codes

LINE, PYRAMIC = DRAWINGS["line"], LOFAR.with_name("pyramic_delays.npz")
AZIMUTHS, OTHERS = np.linspace(-60, 60, 13), np.linspace(-57, 57, 20)
TRUE = Hardware(LINE, 0)
MEASURED = TRUE.measure(AZIMUTHS, 0 * AZIMUTHS)
FOUND = sb.calibrate(LINE, MEASURED)


def error(array, true=TRUE, hertz=HZ):
    return study.error_db(array.steering_vector(OTHERS), true.respond(OTHERS, 0 * OTHERS, hertz))


@pytest.mark.parametrize("cell", [("line", 1), ("line", 3), ("ring", 15), ("panel", 15)], ids=str)
def test_it_is_never_behind_its_rivals_nor_too_hopeful_and_its_promises_hold(cell):
    ours, stated, gains, matrix, loss, held, predicted, nulls, stale = study.run((cell, 0))
    assert ours < min(gains, matrix) + 0.5
    assert not stated < ours - 2
    assert (loss < 2, held >= predicted - 0.05, nulls > 0.8, stale) == (True, True, True, 0)


def test_gains_and_cable_delays_are_found_and_the_array_can_be_retuned():
    rng, frequencies = np.random.default_rng(0), HZ + np.array([-2e8, -1e8, 0, 1e8, 2e8])
    gains, delays = 10 ** rng.normal(0, 0.05, 8) * np.exp(6j * rng.random(8)), rng.uniform(0, 3e-9, 8)

    def respond(azimuth, hertz):
        return (
            sb.LineArray(8, 0.5 * hertz / HZ).steering_vector(azimuth)
            * gains
            * np.exp(-2j * np.pi * (hertz - HZ) * delays)
        )

    found = sb.calibrate(
        LINE, [sb.Measurement(respond(a, f), azimuth_deg=a, frequency_hz=f) for a in (-30, 0, 40) for f in frequencies]
    )
    assert [each.delay_s for each in found.channels] == pytest.approx(delays - delays[0], abs=1e-12)
    assert [each.phase_deg for each in found.channels] == pytest.approx(np.angle(gains / gains[0], deg=True), abs=0.1)
    assert study.error_db(found.array.tuned(HZ + 1.5e8).steering_vector(OTHERS), respond(OTHERS, HZ + 1.5e8)) < -40


def test_a_beacon_at_close_range_gives_the_far_field():
    places, wavelength = LINE.positions(), 299_792_458 / HZ
    paths = np.linalg.norm(10 * np.array([np.cos(0.3), np.sin(0.3), 0]) - places, axis=1)
    near = sb.Measurement(np.exp(-2j * np.pi * paths) / paths, azimuth_deg=np.degrees(0.3), range_m=10 * wavelength)
    assert np.abs(sb.calibrate(LINE, [near]).array.steering_vector(0) @ np.ones(8)) == pytest.approx(8)


def test_a_mislabelled_and_a_jammed_capture_are_left_out_and_named():
    rng, given = np.random.default_rng(0), list(MEASURED)
    given[3] = replace(given[3], azimuth_deg=given[3].azimuth_deg + 4)
    rows = 10 * gaussian(rng, 200, 2) @ TRUE.respond(np.array([AZIMUTHS[9], -20]), np.zeros(2)) + gaussian(rng, 200, 8)
    given[9] = replace(given[9], vector=None, snapshots=rows)
    found = sb.calibrate(LINE, given)
    assert (found.rejected, codes(found), error(found.array) < -28) == ((3, 9), ["rejected_measurements"], True)


@pytest.mark.parametrize(
    ("order", "code"), [([0, 1, 5, 3, 4, 2, 6, 7], "swapped_ports"), (range(7, -1, -1), "mirror_image")]
)
def test_other_wiring_is_named_and_allowed_for(order, code):
    found = sb.calibrate(LINE, [replace(each, vector=each.vector[list(order)]) for each in MEASURED])
    assert codes(found) == [code]
    assert study.error_db(found.array.steering_vector(OTHERS), TRUE.respond(OTHERS, 0 * OTHERS)[:, order]) < -28


def ceiling(array, azimuth):
    return (
        sb.design(np.eye(8), [sb.Signal(azimuth_deg=-40)], array=array, nulls=[sb.Null(azimuth_deg=azimuth)])
        .nulls[0]
        .gain_ceiling_db
    )


def test_it_allows_for_more_error_outside_what_was_measured_and_with_drift_or_tolerances():
    narrow, warm = sb.calibrate(LINE, MEASURED[4:9]).array, Hardware(LINE, 0)
    assert ceiling(narrow, 75) > ceiling(narrow, 5) + 2
    warm.gains = warm.gains * (1 + 0.1 * gaussian(warm.rng, 8))
    drifting = sb.calibrate(LINE, MEASURED + warm.measure(AZIMUTHS, 0 * AZIMUTHS, condition="warm")).array
    for array in (drifting, FOUND.array.tuned(1.03 * HZ), replace(FOUND.array, tolerances=sb.Tolerances(phase_deg=5))):
        assert ceiling(array, 5) > ceiling(FOUND.array, 5) + 5


def test_stale_gains_are_noticed_and_one_capture_refreshes_them():
    later = Hardware(LINE, 0)
    later.gains = later.gains * (1 + 0.12 * gaussian(later.rng, 8))
    surveys = [
        sb.survey(covariance_of(each.respond(np.array([-31.0, 20]), np.zeros(2)), 1e3), array=FOUND.array)
        for each in (TRUE, later)
    ]
    assert ["stale_calibration" in codes(each) for each in surveys] == [False, True]
    assert surveys[1].calibration_error_db == pytest.approx(error(FOUND.array, later), abs=4)
    assert error(sb.calibrate(FOUND.array, later.measure(np.array([10.0]), np.zeros(1))).array, later) < -28


@pytest.mark.parametrize(("stated_deg", "is_doubted"), [(25, False), (-25, True), (32, True)])
def test_a_refresh_from_one_capture_checks_its_label_against_the_earlier_fit(stated_deg, is_doubted):
    later = Hardware(LINE, 0)
    later.gains = later.gains * (1 + 0.25 * gaussian(later.rng, 8))
    capture = replace(later.measure(np.array([25.0]), np.zeros(1))[0], azimuth_deg=stated_deg)
    assert ("poor_calibration" in codes(sb.calibrate(FOUND.array, [capture]))) == is_doubted


def test_users_on_a_calibrated_ring_s_horizon_get_floors_near_their_sinr():
    true, around = Hardware(DRAWINGS["ring"], 0), np.arange(0.0, 360, 15)
    array, azimuths = (
        sb.calibrate(DRAWINGS["ring"], true.measure(around, 0 * around)).array,
        np.array([10.0, 75, 160, -90, -140]),
    )
    vectors = true.respond(azimuths, 0 * azimuths) * np.array([[3], [2], [5], [1], [30]])
    rows = gaussian(true.rng, 500, 5) @ vectors + gaussian(true.rng, 500, vectors.shape[1])
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES()) for azimuth in azimuths[:4]]
    result = sb.design_beams(snapshots=rows, signals=signals, array=array, objective="sinr")
    floors = [beam.signals[0].sinr_floor_db for beam in result.beams]
    assert floors == pytest.approx(measure_sinr_db(result.weights, vectors) - 1, abs=1.5)


@pytest.mark.parametrize("model", [sb.CES(), sb.Moment(), sb.Wasserstein()], ids=repr)
def test_a_model_needs_no_numbers_in_any_mode(model):
    vectors, rng = TRUE.respond(np.array([17.0, -31]), np.zeros(2)), np.random.default_rng(0)
    rows = 30 * gaussian(rng, 1024, 1) * vectors[1] + gaussian(rng, 1024, 8)
    request = {"signals": [sb.Signal(azimuth_deg=17, uncertainty=model)], "array": FOUND.array}
    weights = [
        sb.design(snapshots=rows, hardware=sb.Hardware(6), disabled_elements=[2], **request).weights,
        sb.Tracker(frames="snapshots", **request).update(rows).weights,
        sb.design_subbands(snapshots=rows, subbands={"count": 2, "sample_rate_hz": 1e5}, **request).weights[0],
        sb.design_space_time(snapshots=rows.reshape(-1, 2, 8).mT, space_time={"prf_hz": 1}, **request).bins[0].weights,
    ]
    assert np.abs(np.conj(weights) @ vectors[0]) == pytest.approx(1.1, abs=0.1)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"vector": np.ones(7)}, "vector"),
        ({"azimuth_deg": None}, "azimuth_deg"),
        ({"snapshots": np.ones((9, 8))}, "vector"),
    ],
)
def test_a_bad_measurement_is_named(change, field):
    with pytest.raises(sb.InputError) as raised:
        sb.calibrate(LINE, [MEASURED[0], replace(MEASURED[1], **change)])
    assert raised.value.field == f"measurements[1].{field}"


@pytest.mark.skipif(not PYRAMIC.exists(), reason="the microphones' data is not beside the checkout")
def test_twenty_directions_of_a_real_microphone_array():
    data = np.load(PYRAMIC)
    vectors, places = np.exp(-6e3j * np.pi * data["delay_s"]), (data["azimuth_deg"], data["elevation_deg"])
    drawn = sb.CustomArray(
        positions_m=data["positions_drawn_m"], frequency_hz=3e3, propagation_speed_m_s=float(data["sound_speed_m_s"])
    )
    chosen = np.random.default_rng(0).permutation(540)[:20]
    found = sb.calibrate(
        drawn, [sb.Measurement(vectors[n], azimuth_deg=places[0][n], elevation_deg=places[1][n]) for n in chosen]
    )
    assert study.error_db(found.array.steering_vector(*places), vectors) < -21
