"""A talker and two interferers in a simulated room, heard by a ring of eight microphones that err by 0.5 dB."""

import numpy as np
import pyroomacoustics
from scipy.signal import butter, oaconvolve, sosfilt

import steadybeam as sb
from benchmarks.wideband.rivals import LOADS, mvdr
from steadybeam._types import Real
from steadybeam.request import Request
from steadybeam.wideband.plan import Plan
from steadybeam.wideband.taps import taps_of

RATE, SECONDS, SIZE, CENTRE = 16_000, 8, (6.0, 5.0, 3.0), np.array([3.0, 2.5, 1.2])
SUBBANDS = sb.Subbands(count=256, sample_rate_hz=RATE, from_hz=200, to_hz=7000)


def run(case: tuple[float, int]) -> dict[str, tuple[float, float]]:
    """By method, in dB: the talker over all else, and the direct sound over all that differs from it."""
    reverberation_s, seed = case
    rng = np.random.default_rng([seed, 7])
    array = sb.CircularArray(
        8, radius_m=0.1, propagation_speed_m_s=343, tolerances=sb.Tolerances(gain_db=0.5, phase_deg=3)
    )
    azimuths = rng.uniform(-180, 180) + np.array([0, rng.uniform(60, 150), -rng.uniform(60, 150)])
    absorption, order = pyroomacoustics.inverse_sabine(reverberation_s, SIZE) if reverberation_s else (1.0, 0)
    room = pyroomacoustics.ShoeBox(SIZE, fs=RATE, materials=pyroomacoustics.Material(absorption), max_order=order)
    room.add_microphone_array((CENTRE + 0.1 * _towards(np.arange(8) * 45.0)).T)
    for place in CENTRE + 1.5 * _towards(azimuths):
        room.add_source(place)
    room.compute_rir()

    # Noise with about the spectrum of speech. The microphones' own is 30 dB below the talker.
    shaping = np.vstack(
        [butter(1, 800, fs=RATE, output="sos"), butter(6, (200, 7000), "bandpass", fs=RATE, output="sos")]
    )
    sounds, gains = sosfilt(shaping, rng.standard_normal((3, SECONDS * RATE))), 10 ** (rng.normal(0, 0.5, 8) / 20)
    images = [
        gains * np.transpose([oaconvolve(sound, responses[source])[: len(sound)] for responses in room.rir])
        for source, sound in enumerate(sounds)
    ]
    talker = images[0]
    rest = images[1] + images[2] + 10**-1.5 * talker.std() * rng.standard_normal(talker.shape)
    lag = 1.5 / 343 * RATE + pyroomacoustics.constants.get("frac_delay_length") // 2

    signal = sb.Signal(azimuth_deg=float(azimuths[0]), range_m=1.5, uncertainty=sb.CES())
    request = Request(signals=[signal], snapshots=talker + rest, array=array, objective="sinr")
    ours = sb.design_subbands(
        signals=[signal], snapshots=talker + rest, array=array, objective="sinr", subbands=SUBBANDS
    )
    plan = Plan(request, SUBBANDS)
    assert plan.grid.sampling is not None
    steering = np.array(
        [plan.scene(band, plan.request(band), shared=False).signals[0].steering for band in range(plan.count)]
    )
    weights = {"steadybeam": ours.weights, "delay and sum": steering / 8}
    weights |= {name: mvdr(plan.data.covariances, steering, load) for name, load in LOADS.items()}
    scores = {}
    for name, each in weights.items():
        taps, delay = taps_of(each, plan.data.covariances, list(100 * steering[:, None]), plan.grid.sampling, 0.0)
        kept, leaked = (sb.apply(taps, part)[RATE:].real for part in (talker, rest))
        turns = np.fft.rfftfreq(SECONDS * RATE) * (lag + delay)
        clean = np.fft.irfft(np.fft.rfft(sounds[0]) * np.exp(-2j * np.pi * turns))[RATE:]
        match = np.corrcoef(kept + leaked, clean)[0, 1] ** 2
        scores[name] = 10 * float(np.log10(kept.var() / leaked.var())), 10 * float(np.log10(match / (1 - match)))
    return scores


def _towards(azimuths: Real) -> Real:
    return np.transpose([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths)), 0 * azimuths])
