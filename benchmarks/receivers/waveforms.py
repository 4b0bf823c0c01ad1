"""What transmitters send. Each waveform has unit power, and `oversampling` samples to a symbol."""

import numpy as np

from benchmarks.scenes import gaussian
from steadybeam._types import Complex, Real

KINDS = ("gaussian", "qpsk", "qam", "tone", "burst", "chirp", "narrow")
ROLL_OFF = 0.35


def passband(count: int, oversampling: float) -> Real:
    """The amplitude response of a root-raised-cosine filter at the FFT's frequencies, with a mean power of 1."""
    if oversampling == 1:
        return np.ones(count)
    edge = (np.abs(np.fft.fftfreq(count)) * oversampling - (1 - ROLL_OFF) / 2) / ROLL_OFF
    response = np.cos(np.pi / 2 * np.clip(edge, 0, 1))
    return np.asarray(response / np.sqrt(np.mean(response**2)))


def filtered(rows: Complex, response: Complex | Real) -> Complex:
    """Rows (K, n) through a response (K,) or (K, n)."""
    return np.fft.ifft(np.fft.fft(rows, axis=0) * response.reshape(len(rows), -1), axis=0)


def delayed(samples: Complex, delay: float) -> Complex:
    return filtered(samples[:, None], np.exp(-2j * np.pi * np.fft.fftfreq(len(samples)) * delay))[:, 0]


def noise(rng: np.random.Generator, count: int, channels: int, oversampling: float) -> Complex:
    return filtered(gaussian(rng, count, channels), passband(count, oversampling))


def waveform(rng: np.random.Generator, kind: str, count: int, oversampling: int) -> Complex:
    time = np.arange(count)
    samples: Complex
    if kind in ("qpsk", "qam"):
        side = 2 if kind == "qpsk" else 4
        symbols = (rng.integers(side, size=(count, 2)) - (side - 1) / 2) @ [1, 1j] * (time % oversampling == 0)
        samples = filtered(symbols[:, None], passband(count, oversampling))[:, 0]
    elif kind == "tone":
        samples = np.exp(2j * np.pi * (rng.uniform(-0.3, 0.3) * time / oversampling + rng.random()))
    elif kind == "chirp":
        samples = np.exp(1j * np.pi * 0.6 / oversampling * (time - count / 2) ** 2 / count)
    else:
        samples = noise(rng, count, 1, oversampling * (4 if kind == "narrow" else 1))[:, 0]
    if kind == "burst":
        samples = samples * ((3 * time / count + rng.random()) % 1 < 0.25)
    # Noise has its power only on average, as a real transmitter's has.
    return samples if kind in ("gaussian", "narrow") else np.asarray(samples / np.sqrt(np.mean(np.abs(samples) ** 2)))
