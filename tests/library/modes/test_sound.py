"""Talkers in rooms, and the bands that are chosen for sound."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.beams import draw
from benchmarks.wideband import room
from steadybeam.files import load
from steadybeam.modes.wideband.talkers import have_strayed, learn_talkers
from tests.support import EXAMPLES, run_command


def talk(rng, vectors, windows=200):
    """Fine bins of three talkers with these vectors (F, 3, M), each with its own pauses."""
    loudness = np.exp(1.5 * rng.standard_normal((windows, 1, 3)))
    sounds = draw(rng, len(vectors), windows, 2, 3) * loudness
    return sounds @ vectors[:, None] + 0.03 * draw(rng, len(vectors), windows, 2, vectors.shape[2])


def measure_error(found, truth):
    return np.mean(1 - np.abs(np.vecdot(found, truth)) ** 2 / (np.vecdot(found, found) * np.vecdot(truth, truth)).real)


@pytest.mark.parametrize(("echo", "most"), [(0.0, 1e-4), (0.4, 1e-2)])
def test_a_vector_follows_its_echoes_and_a_right_one_stays(echo, most):
    rng = np.random.default_rng(0)
    stated = draw(rng, 24, 3, 4)
    real = stated + echo * draw(rng, 24, 3, 4)
    learned = learn_talkers(talk(rng, real), stated[:, :1]).vectors
    assert measure_error(learned, real[:, :1]) < most
    assert not have_strayed(learned, stated[:, :1], stated)
    assert have_strayed(learned, stated[:, 1:2], stated)


def test_steady_sources_teach_nothing():
    rng = np.random.default_rng(0)
    assert learn_talkers(draw(rng, 24, 200, 2, 4), draw(rng, 24, 1, 4)) is None


def test_bands_that_are_too_wide_for_sound_are_warned_of():
    record = np.random.default_rng(0).standard_normal((16_000, 8))
    subbands = sb.Subbands(count=8, sample_rate_hz=16_000)
    result = sb.design_subbands(
        snapshots=record, signals=[sb.Signal(azimuth_deg=0)], array=room.ARRAY, subbands=subbands
    )
    assert "wide_bands" in [notice.code for notice in result.warnings]


def test_the_command_chooses_bands_for_sound(tmp_path):
    words = (
        f"design --snapshots {EXAMPLES}/microphones.flac --ring-radius 5cm --speed 343 --azimuth 40 --objective sinr"
    )
    done = run_command(f"{words} --from-hz 1000 --to-hz 1300", tmp_path)
    assert "12 bands from 1000 to 1300 Hz were chosen" in done.stderr
    assert "12 succeeded" in done.stdout


def test_a_talker_s_own_rows_still_set_its_margin():
    rows = sb.Calibration(0.03 * draw(np.random.default_rng(0), 20, 6))
    design = sb.design_subbands(
        snapshots=load(EXAMPLES / "microphones.flac").real,
        signals=[sb.Signal(azimuth_deg=40, uncertainty=sb.Wasserstein(0.001), calibration=rows)],
        array=sb.CircularArray(6, radius_m=0.05, propagation_speed_m_s=343),
        subbands=sb.Subbands(count=16, sample_rate_hz=8000, from_hz=1200, to_hz=2000),
        objective="sinr",
    )
    assert {(band.signals[0].radius, band.signals[0].observed.waveform) for band in design.bands} == {(0.001, "time")}
