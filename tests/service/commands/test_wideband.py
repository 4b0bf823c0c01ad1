"""From a recording to taps, and through them to a filtered file."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
import soundfile

import steadybeam as sb
from benchmarks.wideband import jammers
from steadybeam.files import captures, load
from tests.service.commands.test_command import _scratch, run, where  # noqa: F401
from tests.support import assert_close, unwire

MADE = jammers.record(0, 10, 8192)
RADIO = "--snapshots x.npy --spacing 0.149896229 --frequency 1e9 --bands 32 --sample-rate 2.5e8 --objective sinr"
RADIO += f" --azimuth {MADE.azimuth_deg} --tolerance-gain-db 0.3 --tolerance-phase-deg 3"


@pytest.mark.parametrize("block", [captures.BLOCK, 4000])
def test_a_record_in_one_piece_or_in_blocks_gives_the_librarys_taps(monkeypatch, where, block):  # noqa: F811
    monkeypatch.setattr(captures, "BLOCK", block)
    np.save("x.npy", MADE.snapshots)
    assert_close(unwire(json.loads(run(f"design {RADIO} --json", *where).stdout)["taps"]), MADE.design(32).taps, 1e-4)


@pytest.mark.parametrize(("design", "output"), [("d.npz", "y.npy"), ("d.json", "y.sigmf-meta"), ("d.mat", "y.wav")])
def test_apply_writes_what_the_library_gives(monkeypatch, design, output):
    monkeypatch.setattr(captures, "BLOCK", 4000)
    np.save("x.npy", MADE.snapshots)
    run(f"design {RADIO} -o {design}")
    assert "160 samples late" in run(f"apply {design} --snapshots x.npy -o {output}").stdout
    written = sigmf.fromfile(output).read_samples() if "sigmf" in output else load(output, pairs="interleaved").ravel()
    assert_close(written, sb.apply(MADE.design(32), MADE.snapshots), 1e-3)


def test_sound_in_and_sound_out():
    soundfile.write("room.wav", np.random.default_rng(0).normal(0, 0.1, (16_000, 4)), 16_000)
    flags = "--snapshots room.wav --ring-radius 0.05 --speed 343 --azimuth 40 --bands 32 --from-hz 300 --to-hz 3400"
    assert "32 bands of a real record" in run(f"design {flags} -o d.npz").stderr
    run("apply d.npz --snapshots room.wav -o out.wav")
    assert (soundfile.info("out.wav").channels, soundfile.info("out.wav").frames) == (1, 16_000)
    run(f"plot {flags} -o bands.png")
    assert Path("bands.png").read_bytes().startswith(b"\x89PNG")
    soundfile.write("other.wav", np.zeros((100, 4)), 8000)
    assert "must agree" in run("apply d.npz --snapshots other.wav -o out.wav", code=2).stderr
    assert "sampled at 16000" in run(f"design {flags} --sample-rate 8000", code=2).stderr


def test_a_stack_of_subcarriers_and_narrowband_weights():
    steering = np.exp(1j * np.outer([1, 2, 3], np.arange(4)))
    np.savez("ofdm.npz", R=np.tile(np.eye(4), (3, 1, 1)), a=steering, f=[-1e6, 0, 1e6])
    run("design --covariance ofdm.npz --steering ofdm.npz --band-frequencies ofdm.npz:f -o w.npy")
    assert_close(np.load("w.npy"), steering / 4)
    np.save("x.npy", MADE.snapshots[:, :4])
    assert "no taps" in run("apply w.npy --snapshots x.npy -o y.npy", code=2).stderr
    run("apply w.npy:[1] --snapshots x.npy -o y.npy")
    assert_close(np.load("y.npy"), MADE.snapshots[:, :4] @ steering[1].conj() / 4)
