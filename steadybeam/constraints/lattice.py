"""The weights that phase shifters and step attenuators can make."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.numerics import checks
from steadybeam.request import Hardware


class Codes(NamedTuple):
    phase: Indices
    attenuation: Indices


class Lattice(NamedTuple):
    phases: int
    step_db: float
    deepest: int

    @classmethod
    def of(cls, hardware: Hardware) -> "Lattice":
        step = checks.number("gain_step_db", hardware.gain_step_db, 1e-4, 60)
        span = checks.number("gain_range_db", hardware.gain_range_db, 0, 200)
        return cls(2 ** checks.whole("phase_bits", hardware.phase_bits, 1, 24), step, int(span / step + 1e-9))

    def weights(self, codes: Codes) -> Complex:
        """The weights at scale 1. Hardware multiplies by conj(w), hence the sign of the phase."""
        return np.exp(codes.attenuation * (-self.step_db * math.log(10) / 20) - 2j * np.pi / self.phases * codes.phase)

    def nearest(self, weights: Complex) -> Codes:
        attenuation = np.rint(-20 * np.log10(np.maximum(np.abs(weights), 1e-30)) / self.step_db)
        phase = np.rint(-np.angle(weights) * self.phases / (2 * np.pi)).astype(np.int64) % self.phases
        return Codes(phase, np.clip(attenuation, 0, self.deepest).astype(np.int64))

    def realises(self, weights: Complex) -> bool:
        """Whether some codes give these weights, up to a complex scale and the rounding of a file."""
        shape = weights / weights[np.abs(weights).argmax()]
        return bool(np.abs(self.weights(self.nearest(shape)) - shape).max() <= 1e-4)
