"""A pilot's delay between samples, its frequency offset and its further paths, by maximum likelihood.

With Q an orthonormal basis of the pilot's rows, a waveform p fits by ρ² = ‖Qᴴp‖² / ‖p‖², and the log-likelihood is
−n log(1 − ρ²). A further path is fitted in the same way, once the known ones are taken out of both.
"""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy import fft
from scipy.special import betainc

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.numerics.chance import FALSE_ALARM, FINE, NEIGHBOURS, REAL

# Paths are sought this many symbols either way, and up to this many.
_SPREAD, _MOST_PATHS = 4, 4


class Window:
    """The rows in which the pilot's known `places` lie if it starts at `lag`. `fit` is ρ² at `delay` and `offset`."""

    def __init__(
        self, white: Complex, samples: Complex, places: Indices, lag: int, share: float, offset: float = 0.0
    ) -> None:
        self._places = places[(places + lag >= 0) & (places + lag < len(white))]
        self._samples, self._symbol = samples, 1 / share
        # Interpolation errs beside each gap, so it needs long unbroken runs.
        self._is_comb = np.count_nonzero(np.diff(places) > 1) * NEIGHBOURS > len(places)
        self.lag, self.rows, self.delay, self.offset = lag, self._places + lag, 0.0, offset
        self.data = white[self.rows]
        # Known samples that are far apart are independent however oversampled the capture is.
        self.independent = float(np.minimum(np.diff(self.rows, prepend=-np.inf) * share, 1).sum())
        self._basis = np.linalg.qr(self.data)[0]
        self._spectrum = fft.fft(samples, fft.next_fast_len(len(samples) + math.ceil(4 * _SPREAD / share)))
        self.fit = float(self._fits([0.0])[0])

    def __len__(self) -> int:
        return len(self.rows)

    def extract_waveforms(self, delays: Sequence[float] | Real) -> Complex:
        waves = self._samples[None].repeat(len(delays), 0)
        if np.any(delays):
            waves = fft.ifft(self._spectrum * np.exp(-2j * np.pi * np.outer(delays, fft.fftfreq(len(self._spectrum)))))
        return np.asarray(waves[:, self._places] * np.exp(2j * np.pi * self.offset * self._places))

    def covered_by(self, delays: Sequence[float]) -> Flags:
        """The rows in which no path still brings what was sent before or after the pilot."""
        first, last = max(math.ceil(max(delays)), 0), len(self._samples) + min(math.floor(min(delays)), 0)
        inside = (self._places >= first) & (self._places < last)
        return inside if 2 * inside.sum() > len(inside) else inside | True

    def tune(self) -> "Window":
        """With the best delay and offset. A comb cannot be interpolated, so it has no delay."""
        best = copy(self)
        if self.independent < self.data.shape[1] + 2:
            return best
        for reach in (1.0, 1 / FINE):
            best.delay = 0.0 if self._is_comb else best._best_delay(best.delay, reach * self._symbol, [])[0]
            best.offset = best._best_offset()
        best.fit = float(best._fits([best.delay])[0])
        for name, plain in (("offset", 0.0), ("delay", float(round(best.delay)))):
            setattr(simpler := copy(best), name, plain)
            simpler.fit = float(simpler._fits([simpler.delay])[0])
            loss = math.log(max(1 - simpler.fit, 1e-12) / max(1 - best.fit, 1e-12))
            best = simpler if (self.independent - self.data.shape[1]) * loss < REAL else best
        return best

    def find_paths(self) -> list[float]:
        """The delays of all paths. Each needs a dimension of its own, or it is part of another's waveform."""
        delays, dimensions = [self.delay], self.data.shape[1]
        while not self._is_comb and len(delays) < min(_MOST_PATHS, dimensions):
            if (spare := self.independent - dimensions - len(delays) - 2 * _SPREAD) < dimensions:
                break
            delay, fit = self._best_delay(self.delay, _SPREAD * self._symbol, delays)
            if fit < 0.5 or betainc(spare, dimensions, max(1 - fit, 0)) * 4 * _SPREAD > FALSE_ALARM:
                break
            delays.append(delay)
            for index in [*range(len(delays))] * 2:
                others = delays[:index] + delays[index + 1 :]
                delays[index] = self._best_delay(delays[index], self._symbol / FINE, others)[0]
        return delays

    def _fits(self, delays: Sequence[float] | Real, others: Sequence[float] = ()) -> Real:
        waves, basis = self.extract_waveforms(delays).T, self._basis
        sizes = np.sum(np.abs(waves) ** 2, axis=0) + 1e-300
        if others:
            known = np.linalg.qr(self.extract_waveforms(others).T)[0]
            waves, basis = (each - known @ (known.conj().T @ each) for each in (waves, basis))
            basis = np.linalg.qr(basis)[0]
            # A delay too close to a known one leaves nothing to fit.
            sizes = np.sum(np.abs(waves) ** 2, axis=0) + sizes / FINE**4
        return np.asarray(np.sum(np.abs(basis.conj().T @ waves) ** 2, axis=0) / sizes)

    def _best_delay(self, centre: float, reach: float, others: Sequence[float]) -> tuple[float, float]:
        steps = max(round(reach / self._symbol * FINE / 2), 2)
        grid = centre + np.linspace(-reach, reach, 2 * steps + 1)
        fits = self._fits(grid, others)
        peak = min(max(int(fits.argmax()), 1), len(grid) - 2)
        return float(grid[peak] + _vertex(fits[peak - 1 : peak + 2]) * reach / steps), float(fits.max())

    def _best_offset(self) -> float:
        products = np.zeros((self._basis.shape[1], len(self._samples)), np.complex128)
        products[:, self._places] = self._basis.T * self.extract_waveforms([self.delay]).conj()
        size = fft.next_fast_len(FINE * len(self._samples))
        fits, offsets = np.sum(np.abs(fft.fft(products, size)) ** 2, axis=0), fft.fftfreq(size)
        # A comb of known samples fits several offsets alike, and the least is taken.
        peak = int((fits * (1 - np.abs(offsets) / 4)).argmax())
        peak += int(fits[np.arange(peak - 1, peak + 2) % size].argmax()) - 1
        return self.offset + float(offsets[peak % size] + _vertex(fits[np.arange(peak - 1, peak + 2) % size]) / size)


def _vertex(three: Real) -> float:
    """Where the parabola through three evenly spaced values peaks, in steps from the middle one."""
    before, middle, after = three.tolist()
    curvature = 2 * middle - before - after
    return float(min(max((after - before) / (2 * curvature), -1), 1)) if curvature > 0 else 0.0
