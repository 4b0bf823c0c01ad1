"""A talker and two interferers in a simulated room, heard by a ring of eight microphones that err by 0.5 dB."""

import numpy as np
import pyroomacoustics
from scipy.signal import ShortTimeFFT, butter, oaconvolve, sosfilt

import steadybeam as sb
from benchmarks.receivers.waveforms import delayed
from benchmarks.wideband.rivals import LOADS, mvdr
from steadybeam._types import Real
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.modes.wideband.taps import compute_taps
from steadybeam.request import Request

RATE, SECONDS, SIZE, CENTRE = 16_000, 8, (6.0, 5.0, 3.0), np.array([3.0, 2.5, 1.2])
_FORMANTS = (300, 900, 2200, 3500), (800, 2000, 3200, 5000)
ARRAY = sb.CircularArray(8, radius_m=0.1, propagation_speed_m_s=343, tolerances=sb.Tolerances(gain_db=0.5, phase_deg=3))
SUBBANDS = sb.Subbands(count=256, sample_rate_hz=RATE, from_hz=200, to_hz=7000)


def speech(rng: np.random.Generator) -> Real:
    """Syllables of harmonics or hiss, each with formants of its own, in words with pauses between them."""
    sound, at = np.zeros(SECONDS * RATE), int(rng.uniform(0, 0.4) * RATE)
    pitch = rng.uniform(90, 220)
    while at < len(sound) - RATE // 3:
        time = np.arange(int(rng.uniform(0.1, 0.3) * RATE)) / RATE
        cycles = np.cumsum(pitch * rng.uniform(0.85, 1.15) * (1 + rng.normal(0, 0.5) * time)) / RATE
        source = np.diff(np.floor(cycles), prepend=0) * 10 + rng.standard_normal(len(time)) * rng.choice([0.1, 0.1, 1])
        formants = [
            sosfilt(butter(1, (f, 1.3 * f), "bandpass", fs=RATE, output="sos"), source) for f in rng.uniform(*_FORMANTS)
        ]
        sound[at : at + len(time)] = sum(formants) * np.sin(np.pi * time / time[-1]) * 10 ** rng.normal(0, 0.2)
        at += len(time) + int(rng.choice([0, 0, rng.uniform(0.1, 0.6)]) * RATE)
    return np.asarray(sound / sound.std())


def by_auxiva(talker: Real, rest: Real) -> list[tuple[Real, Real]]:
    """What each output of AuxIVA, on all microphones and projected back to the first, keeps of the two."""
    transform = ShortTimeFFT.from_window("hann", RATE, 2048, 1536)
    parts = [transform.stft(part, axis=0).transpose(2, 0, 1) for part in (talker, rest)]
    filters = pyroomacoustics.bss.auxiva(parts[0] + parts[1], n_iter=20, proj_back=False, return_filters=True)[1]
    filters = filters * np.linalg.inv(filters)[:, 0, :, None]
    kept, leaked = (transform.istft(np.einsum("fsm,tfm->sft", filters, part))[:, RATE : len(talker)] for part in parts)
    return list(zip(kept, leaked, strict=True))


def heard(case: tuple[float, int], spoken: bool) -> tuple[Real, Real, list[Real], Real]:
    """The three sources' azimuths and sounds, what the microphones hear of each, and their own noise."""
    reverberation_s, seed = case
    rng = np.random.default_rng([seed, 7])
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
    if spoken:
        sounds = sosfilt(shaping[1:], [speech(rng) for _ in range(3)])
    images = [
        gains * np.transpose([oaconvolve(sound, responses[source])[: len(sound)] for responses in room.rir])
        for source, sound in enumerate(sounds)
    ]
    return azimuths, sounds, images, 10**-1.5 * images[0].std() * rng.standard_normal(images[0].shape)


def directions(case: tuple[float, int]) -> dict[str, float]:
    """By method, the larger error in degrees for two talkers. The rivals are told their number."""
    azimuths, _, images, noise = heard(case, True)
    record = images[0] + images[1] + noise
    sources = sb.survey(snapshots=record, array=ARRAY, subbands=SUBBANDS).sources
    found = {"steadybeam": np.array([source.azimuth_deg for source in sources] if len(sources) == 2 else [np.nan])}
    frames = ShortTimeFFT.from_window("hann", RATE, 512, 256).stft(record.T)
    for name in ("SRP", "MUSIC", "NormMUSIC"):
        finder = pyroomacoustics.doa.algorithms[name](0.1 * _towards(np.arange(8) * 45.0).T[:2], RATE, 512, num_src=2)
        finder.locate_sources(frames, freq_range=[500, 4000])
        found[name] = np.degrees(finder.azimuth_recon)
    errors = {name: np.abs((each[:, None] - azimuths[:2] + 180) % 360 - 180) for name, each in found.items()}
    return {name: float(np.nan_to_num(each.min(axis=0).max(), nan=180)) for name, each in errors.items()}


def run(case: tuple[float, int], spoken: bool = False, separated: bool = True) -> dict[str, tuple[float, float]]:
    """By method, in dB: the talker over all else, and the direct sound over all that differs from it."""
    azimuths, sounds, (talker, *others), noise = heard(case, spoken)
    array, rest = ARRAY, others[0] + others[1] + noise
    lag = 1.5 / 343 * RATE + pyroomacoustics.constants.get("frac_delay_length") // 2

    signal = sb.Signal(azimuth_deg=float(azimuths[0]), range_m=1.5, uncertainty=sb.CES())
    request = Request(signals=[signal], snapshots=talker + rest, array=array, objective="sinr")
    ours = sb.design_subbands(
        signals=[signal], snapshots=talker + rest, array=array, objective="sinr", subbands=SUBBANDS
    )
    plan = BandPlan(request, SUBBANDS)
    assert plan.grid.sampling is not None
    steering = np.array([plan.read_band(band).spec.signals[0].steering for band in range(plan.count)])
    weights = {"steadybeam": ours.weights, "delay and sum": steering / 8}
    weights |= {name: mvdr(plan.data.covariances, steering, load) for name, load in LOADS.items()}
    scores = {}
    for name, each in weights.items():
        taps, delay = compute_taps(each, plan.data.covariances, list(100 * steering[:, None]), plan.grid.sampling, 0.0)
        kept, leaked = (sb.apply(taps, part)[RATE:].real for part in (talker, rest))
        clean = delayed(sounds[0], lag + delay).real[RATE:]
        scores[name] = _scored(kept, leaked, clean)
    if spoken and separated:
        near = np.linalg.norm(1.5 * _towards(azimuths[:1]) - [0.1, 0, 0]) - 1.5
        clean = delayed(sounds[0], lag + near / 343 * RATE).real[RATE:]
        scores["AuxIVA"] = max(_scored(*pair, clean) for pair in by_auxiva(talker, rest))
    return scores


def _scored(kept: Real, leaked: Real, clean: Real) -> tuple[float, float]:
    match = np.corrcoef(kept + leaked, clean)[0, 1] ** 2
    return 10 * float(np.log10(kept.var() / leaked.var())), 10 * float(np.log10(match / (1 - match)))


def _towards(azimuths: Real) -> Real:
    return np.transpose([np.cos(np.radians(azimuths)), np.sin(np.radians(azimuths)), 0 * azimuths])
