"""Eight elements under four 40 dB jammers that fill a quarter of the carrier, with the wanted signal in the record."""

from typing import Any, NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.scenes import gaussian
from steadybeam._types import Complex, Real

CARRIER, RATE, ELEMENTS, JAMMER_POWER = 1e9, 2.5e8, 8, 1e4
SHEET = sb.Tolerances(gain_db=0.3, phase_deg=3)
ARRAY = sb.LineArray(ELEMENTS, spacing_wavelengths=0.5, frequency_hz=CARRIER, tolerances=SHEET)


class Record(NamedTuple):
    """`vectors` (K, sources, M) are the true ones at the frequencies of the record's transform. The first is wanted."""

    snapshots: Complex
    waveform: Complex
    vectors: Complex
    azimuth_deg: float
    power: float

    def sinr_db(self, responses: Complex) -> float:
        """Of a filter with these responses (K, M)."""
        gains = np.abs(np.einsum("km,ksm->ks", responses, self.vectors)) ** 2
        unwanted = JAMMER_POWER * gains[:, 1:].sum() + np.sum(np.abs(responses) ** 2)
        return float(10 * np.log10(self.power * gains[:, 0].sum() / unwanted))

    def unwanted(self) -> Complex:
        jammers = self.vectors[:, 1:]
        return np.asarray(JAMMER_POWER * jammers.transpose(0, 2, 1) @ jammers.conj() + np.eye(ELEMENTS))

    def best_db(self) -> float:
        """Of the best distortionless weights at every frequency."""
        solved = np.linalg.solve(self.unwanted(), self.vectors[:, 0, :, None])[..., 0]
        return self.sinr_db((solved / np.vecdot(self.vectors[:, 0], solved)[:, None]).conj())

    def design(self, bands: int, **options: Any) -> sb.SubbandResult:
        signals = [sb.Signal(azimuth_deg=self.azimuth_deg, uncertainty=sb.CES())]
        subbands = sb.Subbands(count=bands, sample_rate_hz=RATE)
        options = {"signals": signals, "objective": "sinr", "array": ARRAY, **options}
        return sb.design_subbands(snapshots=self.snapshots, subbands=subbands, **options)


def vectors_at(offsets_hz: Real, azimuths: Real) -> Complex:
    turns = np.outer(np.sin(np.radians(azimuths)), np.arange(ELEMENTS) / 2)
    return np.asarray(np.exp(2j * np.pi * (1 + offsets_hz / CARRIER)[:, None, None] * turns))


def record(seed: int, snr_db: float, length: int = 32_768) -> Record:
    """The jammers stay outside the signal's main beam and its grating lobe."""
    rng = np.random.default_rng([seed, 16])
    wanted, candidates = rng.uniform(-20, 20), rng.uniform(-60, 60, 200)
    apart = np.abs(np.sin(np.radians(candidates)) - np.sin(np.radians(wanted))) > 0.3
    gains = 10 ** (rng.normal(0, 0.3, ELEMENTS) / 20) * np.exp(1j * np.radians(rng.normal(0, 3, ELEMENTS)))
    vectors = vectors_at(np.fft.fftfreq(length, 1 / RATE), np.array([wanted, *candidates[apart][:4]])) * gains
    waveforms = gaussian(rng, length, 5) * np.sqrt([10 ** (snr_db / 10), *[JAMMER_POWER] * 4])
    mixed = np.fft.ifft(np.einsum("ks,ksm->km", np.fft.fft(waveforms, axis=0), vectors), axis=0)
    return Record(mixed + gaussian(rng, length, ELEMENTS), waveforms[:, 0], vectors, wanted, 10 ** (snr_db / 10))


def run(case: tuple[int, float, int]) -> tuple[float, float, float, float]:
    """The dB lost by the taps, a plain inverse transform and the best single vector; then the waveforms' match."""
    bands, snr_db, seed = case
    made = record(seed, snr_db)
    result, length, best = made.design(bands), len(made.snapshots), made.best_db()
    assert result.taps is not None and result.delay_samples is not None
    plain = np.exp(2j * np.pi * np.outer(np.arange(bands) - bands // 2, result.frequencies_hz - CARRIER) / RATE)
    wanted = made.vectors[:, 0].T @ made.vectors[:, 0].conj() / length
    single = made.power * np.linalg.eigvals(np.linalg.solve(made.unwanted().mean(axis=0), wanted)).real.max()
    output, sent = sb.apply(result, made.snapshots)[len(result.taps) :], np.roll(made.waveform, result.delay_samples)
    match = abs(np.corrcoef(output, sent[len(result.taps) :])[0, 1])
    ours, ringing = (
        made.sinr_db(np.fft.fft(taps, length, axis=0)) for taps in (result.taps, plain @ result.weights.conj())
    )
    return best - ours, best - ringing, best - 10 * float(np.log10(single)), match
