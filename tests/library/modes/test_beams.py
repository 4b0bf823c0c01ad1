"""A beam for each signal, the promise on its SINR, attitude and polarisation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import ncx2

import steadybeam as sb
from benchmarks import beams as scenes
from benchmarks.beams import CROSSED, LINE, draw, steer, steer_crossed
from tests.support import assert_close


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("scale", [1, 3])
def test_the_sinr_floor_is_the_closed_form_at_any_scale_of_the_weights(scale):
    signal = sb.Signal(azimuth_deg=0, uncertainty=sb.CES(variance=0.5), power=2, min_sinr_db=14)
    result = sb.evaluate(np.ones(16) * scale / 16, np.eye(16), [signal], array=LINE)
    law = ncx2(2, 2 * 16 / 0.5, scale=2 * 0.5 / 2)
    assert result.signals[0].sinr_floor_db == pytest.approx(10 * np.log10(law.ppf(0.1)), abs=0.05)
    assert result.signals[0].sinr_reliability == pytest.approx(law.sf(10**1.4), abs=0.01)
    assert "sinr_below_target" in codes(result)


@pytest.mark.parametrize("in_data", [False, True])
def test_floors_hold_for_four_users_and_each_beam_is_level_with_its_rivals(in_data):
    rng = np.random.default_rng(1)
    held, behind_alone, behind_mmse = np.mean([scenes.run_uplink(rng, 4, in_data) for _ in range(40)], axis=0)
    assert 0.8 < held < 0.97
    assert behind_alone < 0.1
    assert behind_mmse < 0.3


@pytest.mark.parametrize(("beamwidths", "snr_db", "count", "warned"), [(0.5, 20, 200, 0), (0.15, 10, 2000, 1)])
def test_floors_hold_for_strong_users_and_for_close_ones_which_warn(beamwidths, snr_db, count, warned):
    rng = np.random.default_rng(0)
    shares = np.mean([scenes.run_pair(rng, beamwidths, snr_db, count) for _ in range(80)], axis=0)
    assert 0.83 < shares[0] < 0.97
    assert shares[1] == warned


def test_naming_strong_neighbours_costs_a_weak_user_nothing():
    rng, line, azimuths = np.random.default_rng(0), sb.LineArray(8, 0.5), [12, -35, 48]
    vectors = line.steering_vector(azimuths) * (1 + 0.09 * draw(rng, 8)) * np.array([[6], [32], [18]])
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=0.008)) for azimuth in azimuths]
    rows, options = draw(rng, 1000, 3) @ vectors + draw(rng, 1000, 8), {"array": line, "objective": "sinr"}
    best = scenes.measure_sinr_db(
        np.linalg.solve(vectors[1:].T @ vectors[1:].conj() + np.eye(8), vectors[0])[None], vectors
    )[0]
    tracker = sb.Tracker(signals, frames="snapshots", separate=True, **options)
    for result in (
        sb.design_beams(snapshots=rows, signals=signals, **options),
        tracker.update(rows),
        tracker.update(rows[::-1]),
    ):
        assert scenes.measure_sinr_db(result.weights, vectors)[0] > best - 0.5
        assert result.beams[0].signals[0].sinr_floor_db == pytest.approx(best - 0.5, abs=1)


@pytest.mark.parametrize("apart_deg", [0, 0.5])
def test_users_who_form_one_source_are_not_each_credited_with_all_of_it(apart_deg):
    rng, azimuths, held = np.random.default_rng(0), np.array([10, 10.0 + apart_deg]), []
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(variance=0.01)) for azimuth in azimuths]
    for _ in range(10):
        vectors = 10 * (steer(azimuths) + 0.1 * draw(rng, 16))
        rows = draw(rng, 500, 2) @ vectors + draw(rng, 500, 16)
        result = sb.design_beams(snapshots=rows, signals=signals, array=LINE, objective="sinr")
        floors = [beam.signals[0].sinr_floor_db for beam in result.beams]
        held += list(floors <= scenes.measure_sinr_db(result.weights, vectors))
    assert np.mean(held) >= 0.8


def test_a_shared_vector_points_to_separate_beams():
    signals = [sb.Signal(azimuth_deg=azimuth, power=10) for azimuth in (-20, 30)]
    shared, separate = (call(np.eye(16), signals, array=LINE) for call in (sb.design, sb.design_beams))
    assert "shared_beam" in codes(shared)
    assert shared.signals[0].sinr_floor_db < 0
    assert separate.beams[0].signals[0].sinr_floor_db == pytest.approx(22, abs=0.2)


@pytest.mark.parametrize(
    ("polarisations", "doubted"), [([None, None, None], [True, True, False]), (["h", "v", "h"], [False] * 3)]
)
def test_two_users_who_are_taken_for_one_source_are_named(polarisations, doubted):
    rng, places = np.random.default_rng(0), [(10, [1, 0]), (10, [0, 1]), (-35, [1, 0])]
    vectors = np.array([steer_crossed(azimuth, np.array(jones)) for azimuth, jones in places]) * [[3], [5], [4]]
    signals = [
        sb.Signal(azimuth_deg=place[0], polarisation=each) for place, each in zip(places, polarisations, strict=True)
    ]
    rows = draw(rng, 1000, 3) @ vectors + draw(rng, 1000, 8)
    result = sb.design_beams(snapshots=rows, signals=signals, array=CROSSED, objective="sinr")
    assert ["main_beam_source" in codes(beam) for beam in result.beams] == doubted


def test_pilots_tell_close_users_apart():
    rng, line = np.random.default_rng(0), sb.LineArray(4, 0.5)
    sent, vectors = draw(rng, 500, 2), 100 * line.steering_vector([10, 12])
    signals = [sb.Signal(azimuth_deg=10 + 2 * n, pilot=sent[:100, n]) for n in range(2)]
    result = sb.design_beams(snapshots=sent @ vectors + draw(rng, 500, 4), signals=signals, array=line)
    assert "main_beam_source" not in codes(result)
    assert scenes.measure_sinr_db(result.weights, vectors).min() > 15


@pytest.mark.parametrize(("apart_deg", "is_doubted"), [(2, True), (3, False), (5, False)])
def test_a_weak_user_s_beam_never_turns_to_a_strong_neighbour_in_silence(apart_deg, is_doubted):
    rng, azimuths = np.random.default_rng(0), np.array([10, 10.0 + apart_deg])
    vectors, sheet = steer(azimuths) * np.array([[3], [30]]), sb.Tolerances(pointing_deg=1, phase_deg=2)
    signals = [sb.Signal(azimuth_deg=azimuth, uncertainty=sb.CES(), tolerances=sheet) for azimuth in azimuths]
    rows = draw(rng, 500, 2) @ vectors + draw(rng, 500, 16)
    result = sb.design_beams(snapshots=rows, signals=signals, array=LINE, objective="sinr")
    beam, true_db = result.beams[0], scenes.measure_sinr_db(result.weights, vectors)[0]
    assert "main_beam_source" in codes(beam) if is_doubted else beam.signals[0].sinr_floor_db < true_db + 3


def test_an_infeasible_beam_fails_alone():
    signals, nulls = [sb.Signal(azimuth_deg=azimuth) for azimuth in (-20, 30)], [sb.Null(azimuth_deg=30)]
    result = sb.design_beams(np.eye(16), signals, array=LINE, nulls=nulls)
    assert [beam.status for beam in result.beams] == ["succeeded", "infeasible"]
    assert "signals[1]" in result.beams[1].error.message
    assert not result.weights[1].any()
    assert codes(result) == {"beam_failed"}
    with pytest.raises(sb.InfeasibleError):
        sb.design_beams(np.eye(16), signals[1:], array=LINE, nulls=nulls)


def test_a_signal_under_the_noise_is_not_missed():
    rng = np.random.default_rng(0)
    data = 30 * draw(rng, 300, 1) @ steer(np.array([40.0])) + draw(rng, 300, 16)
    signal = sb.Signal(azimuth_deg=0, power=0.001, in_data=True)
    result = sb.design_beams(snapshots=data, signals=[signal], array=LINE, objective="sinr")
    assert not result.warnings
    assert result.beams[0].signals[0].sinr_floor_db == pytest.approx(-18, abs=0.5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(-180, 180), min_size=3, max_size=3))
def test_an_attitude_is_the_array_with_its_positions_turned(attitude):
    turned = sb.CustomArray(Rotation.from_euler("ZYX", attitude, degrees=True).apply(scenes.RING))
    signals = [sb.Signal(azimuth_deg=20, elevation_deg=50)]
    result = sb.design(np.eye(7), signals, array=sb.CustomArray(scenes.RING), attitude_deg=attitude)
    assert_close(result.weights, turned.steering_vector(20, 50) / 7)


def test_a_turning_platform_keeps_its_nulls_and_its_phase():
    loss, step = scenes.run_platform(np.random.default_rng(0), 30)
    assert loss < 0.3
    assert step < 2


def test_a_roll_turns_the_polarisation():
    array = sb.CustomArray([[0, 0, 0], [0, 0, 0]], polarisations=["h", "v"])
    result = sb.design(np.eye(2), [sb.Signal(azimuth_deg=0, polarisation=30)], array=array, attitude_deg=[0, 0, 30])
    assert np.abs(result.weights) == pytest.approx([1, 0], abs=1e-9)


def test_an_unknown_polarisation_is_found():
    rng = np.random.default_rng(0)
    assert max(scenes.run_unknown_polarisation(rng) for _ in range(10)) < 1


def test_a_null_holds_for_every_polarisation_or_for_its_own_alone():
    signal = sb.Signal(azimuth_deg=10, polarisation="v")
    nulls = [sb.Null(azimuth_deg=-30, max_gain_db=-40), sb.Null(azimuth_deg=10, polarisation=20)]
    result = sb.design(np.eye(8), [signal], array=CROSSED, nulls=nulls)
    gains = [abs(np.vdot(result.weights, steer_crossed(-30, jones))) for jones in draw(np.random.default_rng(0), 50, 2)]
    assert 20 * np.log10(max(gains)) <= result.nulls[0].gain_db <= -39.99
    assert abs(np.vdot(result.weights, steer_crossed(10, [np.cos(np.pi / 9), np.sin(np.pi / 9)]))) < 1e-6
    assert abs(np.vdot(result.weights, steer_crossed(10, [0, 1]))) == pytest.approx(1)


def test_a_survey_gives_each_polarisation():
    rng = np.random.default_rng(0)
    # Seen along its way from +x, a field that turns from +z to +y turns clockwise, and so is right-handed.
    sources = np.array([30 * steer_crossed(-25, [-1j, 1]), 10 * steer_crossed(30, [3**0.5, 1])])
    first, second = sb.survey(snapshots=draw(rng, 1000, 2) @ sources + draw(rng, 1000, 8), array=CROSSED).sources
    assert (first.azimuth_deg, first.polarisation.ellipticity_deg, first.snr_db) == pytest.approx(
        (-25, -45, 29.5), abs=1
    )
    assert (second.azimuth_deg, second.polarisation.tilt_deg, second.polarisation.ellipticity_deg) == pytest.approx(
        (30, 30, 0), abs=1
    )


def test_a_table_of_two_components_answers_both():
    element = sb.TabulatedElement([-90, 0, 90], [1, 1, 1], vertical_response=[-1j, -1j, -1j])
    array = sb.LineArray(2, 0.5, element=element)
    assert np.abs(array.steering_vector(0, polarisation="rhcp")) == pytest.approx(2**0.5)
    assert np.abs(array.steering_vector(0, polarisation="lhcp")) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("signal", "options", "field"),
    [
        ({"polarisation": "x"}, {"array": CROSSED}, "signals[0].polarisation"),
        ({"in_data": False}, {"array": CROSSED}, "signals[0].polarisation"),
        ({"polarisation": "h"}, {}, "signals[0].polarisation"),
        ({"power": -1}, {}, "signals[0].power"),
        ({}, {"attitude_deg": [1, 2]}, "attitude_deg"),
        ({}, {"array": sb.LineArray(8, 0.5, polarisations=["h"])}, "array.polarisations"),
    ],
)
def test_bad_input_names_its_field(signal, options, field):
    with pytest.raises(sb.InputError) as caught:
        sb.design_beams(np.eye(8), [sb.Signal(azimuth_deg=0, **signal)], **{"array": sb.LineArray(8, 0.5)} | options)
    assert caught.value.field == field


def test_a_radar_s_filters_give_the_sinr_of_a_stated_target():
    cube, signal = draw(np.random.default_rng(0), 2000, 4, 4), sb.Signal(azimuth_deg=0, power=10)
    result = sb.design_space_time(
        snapshots=cube, signals=[signal], array=sb.LineArray(4, 0.5), space_time=sb.SpaceTime(1e3)
    )
    assert [each.signals[0].sinr_floor_db for each in result.bins] == pytest.approx([22] * 4, abs=0.4)
