"""Data with the holes that real captures have, in each mode."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import steadybeam as sb
from benchmarks.scenes import gaussian, line
from steadybeam.files.cubes import compress_range
from tests.support import EXAMPLES, codes, run_command

ARRAY, LOOK = sb.LineArray(8, 0.5), [sb.Signal(azimuth_deg=0)]
EXAMPLE, TARGETS = np.load(EXAMPLES / "radar.npy").astype(complex), {(60, 250), (131, -375)}


def design(cube, **settings):
    return sb.design_space_time(snapshots=cube, signals=LOOK, array=ARRAY, space_time=sb.SpaceTime(1000, **settings))


def found(result):
    return {(each.cell, each.doppler_hz) for each in result.detections}


def white(seed, *targets):
    cube = gaussian(np.random.default_rng(seed), 200, 8, 16)
    for cell, snr_db in targets:
        cube[cell] += 10 ** (snr_db / 20) / 128**0.5 * np.exp(0.5j * np.pi * np.arange(16))
    return cube


@pytest.mark.parametrize("seed", range(3))
def test_one_spike_hides_no_target_and_targets_are_no_heavy_tail(seed):
    cube = white(seed, (50, 18))
    cube[120, :, 5] += 100 * line(8, 25)
    result = design(cube)
    assert (found(result), codes(result)) == ({(50, 250)}, ["data_left_out"])
    assert result.threshold == pytest.approx(design(white(seed, (50, 18))).threshold, rel=0.15)
    assert codes(design(white(seed, (20, 20), (70, 25), (110, 30), (160, 22)))) == []


@pytest.mark.parametrize("filling", [0, EXAMPLE[:, :, 2]], ids=["zeroed", "repeated"])
def test_a_lost_pulse_is_named_and_costs_no_target(filling):
    cube = EXAMPLE.copy()
    cube[:, :, 3] = filling
    result = design(cube)
    assert found(result) == TARGETS
    assert "pulses 3 " in result.warnings[0].message
    assert not result.weights[..., 3].any()
    assert np.median([b.sinr_loss_db for b in result.bins]) > np.median([b.sinr_loss_db for b in design(EXAMPLE).bins])


def test_blank_cells_and_any_scale_change_no_target():
    cube = EXAMPLE * (np.arange(192) >= 24)[:, None, None]
    assert found(design(cube)) == found(design(EXAMPLE * 1e-80)) == TARGETS
    assert (60, 250) in found(design(cube, training_cells=32))
    assert found(design(cube, cell=5, training_cells=16)) == set()


def test_clutter_that_changes_with_range_and_an_objective_are_warned_of():
    cube, rng = white(0), np.random.default_rng(1)
    for cell in range(30):
        cube[cell] += 100 * np.outer(gaussian(rng, 3) @ line(8, [-20, 5, 30]), np.exp(0.05j * cell * np.arange(16)))
    assert "uneven_clutter" in codes(design(cube))
    stated = sb.design_space_time(
        snapshots=white(0), signals=LOOK, array=ARRAY, space_time={"prf_hz": 1}, objective="sinr"
    )
    assert codes(stated) == ["option_ignored"]


def fmcw(slope):
    """Transmit × conj(receive), for a target in cell 12 that closes at 250 Hz from 20°. Times are in carrier cycles."""
    sample, channel, pulse = np.ogrid[:64, :4, :16]
    delay = 1e4 - 0.25 * pulse - 0.5 * channel * np.sin(np.radians(20))
    beat = np.exp(2j * np.pi * (delay + slope * 12 / 64e4 * delay * sample))
    return beat + 0.3 * gaussian(np.random.default_rng(0), 64, 4, 16)


@pytest.mark.parametrize(("chirp", "slope"), [("up", 1), ("down", -1)])
def test_a_physical_chirp_in_a_dca1000s_file_gives_one_target_where_it_is(tmp_path, chirp, slope):
    chirps = (500 * fmcw(slope)).T.reshape(-1, 2)
    np.hstack([chirps.real, chirps.imag]).astype("<i2").tofile(tmp_path / "a.bin")
    flags = "--layout dca1000-2lane --cube-shape 16x4x64 --axes pulse,channel,range --range-fft true --prf 1000"
    done = run_command(f"design --snapshots a.bin {flags} --chirp {chirp} --spacing 0.5 --azimuth 20", tmp_path)
    assert done.stdout.split("\n\n")[0].splitlines()[1].split()[:3] == ["12", "0", "250.0"]
    assert done.stdout.split("\n\n")[0].count("\n") == 1
    assert f"{chirp}-chirp" in done.stderr
    assert [notice.code for notice in compress_range(fmcw(-slope), chirp)[1]] == ["doubtful_reading"]
    assert np.angle(np.divide(*compress_range(fmcw(slope).real, chirp)[0][12, 0, 1::-1])) == pytest.approx(
        np.pi / 2, 0.2
    )


def test_blank_snapshots_are_named_and_count_for_nothing():
    rows = gaussian(np.random.default_rng(0), 300, 8)
    whole, holed = (sb.survey(snapshots=each) for each in (rows, np.insert(rows, [100] * 200, 0, axis=0)))
    assert (holed.noise_power, codes(holed)) == (pytest.approx(whole.noise_power), ["data_left_out"])


RADIO = sb.LineArray(4, 0.5, frequency_hz=1e9)
ROBUST = [sb.Signal(azimuth_deg=10, uncertainty=sb.CES(variance=0.01), in_data=True)]
MODES = {
    "design": lambda x: sb.design(snapshots=x.reshape(-1, 4), signals=ROBUST, array=RADIO).weights,
    "survey": lambda x: sb.survey(snapshots=x.reshape(-1, 4), array=RADIO).noise_power,
    "tracker": lambda x: (
        [*map(sb.Tracker(ROBUST, array=RADIO, frames="snapshots").update, x.swapaxes(0, 1))][-1].weights
    ),
    "record": lambda x: (
        sb.design_subbands(
            snapshots=x.reshape(-1, 4), signals=ROBUST, array=RADIO, subbands={"count": 4, "sample_rate_hz": 1e6}
        ).taps
    ),
    "cube": lambda x: (
        sb.design_space_time(
            snapshots=x.swapaxes(1, 2), signals=ROBUST, array=RADIO, space_time={"prf_hz": 1, "training_cells": 16}
        ).weights
    ),
}
HOLE = st.tuples(st.sampled_from(["zero", "repeat", "spike"]), st.integers(0, 2), st.floats(0, 1), st.floats(0, 1))


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=25)
@given(st.lists(HOLE, min_size=1, max_size=3), st.sampled_from([1e-60, 1, 1e60]))
def test_only_our_own_errors_leave_the_library(mode, holes, scale):
    rng = np.random.default_rng(0)
    data = scale * (gaussian(rng, 48, 6, 2) * [3, 30] @ line(4, [10, -40]) + gaussian(rng, 48, 6, 4))
    for kind, axis, start, share in holes:
        view = data.swapaxes(0, axis)
        first = int(start * (len(view) - 1))
        part = view[first : first + 1 + int(share**2 * len(view))]
        if kind == "spike":
            part[0, 0] *= 1e5
        else:
            part[:] = 0 if kind == "zero" else view[first - 1]
    try:
        assert np.isfinite(MODES[mode](data)).all()
    except sb.SteadybeamError as error:
        assert str(error)
