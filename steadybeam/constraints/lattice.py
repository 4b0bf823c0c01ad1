"""The weights that phase shifters and step attenuators can make."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Indices
from steadybeam.arrays.channels import Channels
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.request import Hardware


class Codes(NamedTuple):
    phase: Indices
    attenuation: Indices


class Lattice(NamedTuple):
    """`measured` (M, phases, attenuations) are the weights of each element's codes, if they are not ideal steps."""

    phases: int
    step_db: float
    deepest: int
    measured: Complex | None = None

    @classmethod
    def of(cls, hardware: Hardware, channels: Channels) -> "Lattice":
        """Measured states are read for these `channels`."""
        step = checks.number("gain_step_db", hardware.gain_step_db, 1e-4, 60)
        span = checks.number("gain_range_db", hardware.gain_range_db, 0, 200)
        phases = 2 ** checks.whole("phase_bits", hardware.phase_bits, 1, 24)
        if hardware.states is None:
            return cls(phases, step, int(span / step + 1e-9))
        states = _check_states(hardware.states, phases, channels.total)
        return cls(phases, step, states.shape[2] - 1, states[channels.live].conj())

    def weights(self, codes: Codes) -> Complex:
        """The weights at scale 1. Hardware multiplies by conj(w), hence the sign of the phase."""
        if self.measured is not None:
            return np.asarray(self.measured[np.arange(len(self.measured)), codes.phase, codes.attenuation])
        return np.exp(codes.attenuation * (-self.step_db * math.log(10) / 20) - 2j * np.pi / self.phases * codes.phase)

    def nearest(self, weights: Complex) -> Codes:
        """For weights (..., M) whose largest is about 1."""
        if self.measured is not None:
            states = self.measured.reshape(len(self.measured), -1) / np.abs(self.measured).max(axis=(1, 2)).min()
            found = [np.abs(row - weights[..., m, None]).argmin(axis=-1) for m, row in enumerate(states)]
            return Codes(*np.divmod(np.stack(found, axis=-1), self.deepest + 1))
        attenuation = np.rint(-20 * np.log10(np.maximum(np.abs(weights), 1e-30)) / self.step_db)
        phase = np.rint(-np.angle(weights) * self.phases / (2 * np.pi)).astype(np.int64) % self.phases
        return Codes(phase, np.clip(attenuation, 0, self.deepest).astype(np.int64))

    def realises(self, weights: Complex) -> bool:
        """Whether some codes give these weights, up to a complex scale and the rounding of a file."""
        shape = weights / weights[np.abs(weights).argmax()]
        if self.measured is not None:  # the largest weight may stand for any state of its element
            scales = self.measured[np.abs(weights).argmax()].ravel()
            for states, share in zip(self.measured, shape, strict=True):
                scales = np.array(
                    [scale for scale in scales if np.abs(states - scale * share).min() <= 1e-4 * abs(scale)]
                )
            return bool(len(scales))
        return bool(np.abs(self.weights(self.nearest(shape)) - shape).max() <= 1e-4)


def _check_states(given: ArrayLike, phases: int, elements: int) -> Complex:
    """(elements, phases, attenuations)."""
    states = checks.complex_array("states", given)
    tables = states.reshape(-1, 1) if states.size == phases else states
    if tables.ndim == 2:
        tables = tables[None] if len(tables) == phases else tables[..., None]
    if tables.ndim != 3 or tables.shape[1] != phases or len(tables) not in (1, elements):
        cause = (
            f"{phases} phase codes × the attenuation codes, or {elements} such tables, not {checks.shape_of(states)}"
        )
        raise InputError("states", f"must be {cause}")
    if not np.abs(tables).max(axis=(1, 2)).min() > 0:
        raise InputError("states", "are all zero for an element: list it in disabled_elements")
    return np.broadcast_to(tables, (elements, *tables.shape[1:]))
