"""Write the simulated captures in examples/ that the guides and the console use."""

import numpy as np
import soundfile
from scipy.signal import resample_poly

import steadybeam as sb
from benchmarks.airborne import PRF_HZ, Radar, sortie
from benchmarks.calibration.hardware import DRAWINGS, Hardware
from benchmarks.receivers.waveforms import delayed
from benchmarks.scenes import gaussian
from benchmarks.wideband import room
from service.examples_folder import EXAMPLES


def burst() -> None:
    """Four antennas of unknown geometry hear QPSK at 12 dB, off frequency, beside a 25 dB interferer."""
    rng = np.random.default_rng(1)
    sent, channels = np.exp(0.5j * np.pi * rng.integers(4, size=1500)), np.exp(2j * np.pi * rng.random((2, 4)))
    signal = 4 * delayed(sent, 0.4) * np.exp(2j * np.pi * 0.003 * np.arange(1500))
    received = np.column_stack([signal, 18 * gaussian(rng, 1500)]) @ channels + gaussian(rng, 1500, 4)
    np.save(EXAMPLES / "burst.npy", received.astype(np.complex64))
    np.save(EXAMPLES / "burst-pilot.npy", sent[700:764].astype(np.complex64))


def panel() -> None:
    """A 4 × 4 panel that is wired by rows hears 10 dB from (20°, 10°), and two jammers."""
    rng = np.random.default_rng(2)
    vectors = sb.RectangularArray(4, 4, 0.5).steering_vector([20, -40, 55], [10, -20, 30])
    by_rows = (vectors * (1 + 0.06 * gaussian(rng, 16))).reshape(3, 4, 4).transpose(0, 2, 1).reshape(3, 16)
    received = gaussian(rng, 1000, 3) * [3.2, 30, 20] @ by_rows + gaussian(rng, 1000, 16)
    np.rint(50 * received.view(float)).astype("<i2").tofile(EXAMPLES / "panel.cs16")


def microphones() -> None:
    """A ring of six with a radius of 5 cm hears two synthetic talkers, from 40° and 160°, in the open air."""
    rng, rate = np.random.default_rng(3), room.RATE // 2
    talkers = [resample_poly(room.speech(rng), 1, 2)[: 4 * rate] for _ in range(2)]
    early = 0.05 / 343 * rate * np.cos(np.radians(np.subtract.outer([40, 160], 60 * np.arange(6))))
    heard = sum(
        np.transpose([delayed(t, -lead).real for lead in leads]) for t, leads in zip(talkers, early, strict=True)
    )
    heard = heard * 10 ** (rng.normal(0, 0.3, 6) / 20) + 0.02 * rng.standard_normal((4 * rate, 6))
    soundfile.write(EXAMPLES / "microphones.flac", 0.5 * heard / np.abs(heard).max(), rate)


def radar() -> None:
    """192 cells of 8 channels by 8 pulses, with two targets under 40 dB of clutter and two jammers."""
    made = sortie(Radar(8, 3), 4)
    for cell, doppler_hz, amplitude in ((60, PRF_HZ / 4, 3), (131, -3 * PRF_HZ / 8, 1.5)):
        made.cube[cell] += amplitude * made.target(doppler_hz)
    np.save(EXAMPLES / "radar.npy", made.cube.astype(np.complex64))


def beacons() -> None:
    """A line of 8 with coupling hears a beacon from 11 directions, one of them mislabelled, and later a signal and a
    jammer.
    """
    true, folder = Hardware(DRAWINGS["line"], 3), EXAMPLES / "range"
    folder.mkdir(exist_ok=True)
    azimuths = np.linspace(-60, 60, 11) + true.rng.uniform(-2, 2, 11).round(1)
    lines = ["file,azimuth_deg"]
    for number, vector in enumerate(true.respond(azimuths, 0 * azimuths)):
        rows = 30 * gaussian(true.rng, 64, 1) * vector + gaussian(true.rng, 64, 8)
        np.save(folder / f"beacon-{number:02}.npy", rows.astype(np.complex64))
        lines.append(f"beacon-{number:02}.npy,{azimuths[number] * (-1 if number == 4 else 1):.1f}")
    (folder / "list.csv").write_text("\n".join([*lines, ""]))
    rows = gaussian(true.rng, 500, 2) * [3, 30] @ true.respond(np.array([17.0, -31]), np.zeros(2))
    np.save(folder / "scene.npy", (rows + gaussian(true.rng, 500, 8)).astype(np.complex64))


if __name__ == "__main__":
    for write in (burst, panel, microphones, radar, beacons):
        write()
