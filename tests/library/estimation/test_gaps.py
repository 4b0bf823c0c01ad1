"""Pilots with a gap, and pilots of a signal that moves."""

import numpy as np
import pytest

import steadybeam as sb
from benchmarks.receivers import study
from steadybeam.files import load
from tests.support import EXAMPLES


def test_a_pilot_with_a_gap_keeps_its_timing_and_frequency(tmp_path):
    np.save(tmp_path / "known.npy", (np.arange(64) < 20) | (np.arange(64) >= 36))
    signal = sb.Signal(
        pilot=load(EXAMPLES / "burst-pilot.npy"), pilot_known=load(tmp_path / "known.npy", "pilot_known")
    )
    found = sb.design(snapshots=load(EXAMPLES / "burst.npy"), signals=[signal]).signals[0].observed.pilot
    assert (found.start, found.frequency_offset) == (pytest.approx(700.4, abs=0.05), pytest.approx(0.003, abs=3e-4))


@pytest.mark.parametrize("seed", range(3))
def test_a_true_pilot_does_not_make_an_interferer_of_a_moving_signal(seed):
    made = study.reception(study.Setting("line", 8, snr_db=25, signal_motion_deg=2), seed)
    assert made.loss_db(sb.design(**made.request(pilot=made.sent[37:101]), objective="sinr").weights) < 3
