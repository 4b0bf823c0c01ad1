"""A signal's known waveform, and the steering vector that it stands in for."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.request import Signal
from steadybeam.scene import Conditioned
from steadybeam.sources.memo import spectrum_of
from steadybeam.sources.signals.pilot_fit import fit_pilots

_SHORTEST = 4


def checked_pilot(value: ArrayLike, data: Conditioned) -> Complex:
    if data.snapshots is None:
        raise InputError("pilot", "needs snapshots, not a covariance")
    pilot = checks.complex_array("pilot", value)
    if pilot.size != max(pilot.shape):
        raise InputError("pilot", f"must be one sample per snapshot, but has shape {checks.shape_of(pilot)}")
    if not _SHORTEST <= pilot.size <= len(data.snapshots):
        raise InputError(
            "pilot", f"has {pilot.size} samples, and needs from {_SHORTEST} to the {len(data.snapshots)} snapshots"
        )
    if length(pilot.ravel()) < 1e-100:
        raise InputError("pilot", "is all zero")
    return pilot.ravel()


def stands_in(signal: Signal) -> bool:
    """Whether the signal's pilot is all that it gives for a direction."""
    return signal.pilot is not None and signal.steering_vector is None and signal.azimuth_deg is None


def steering_of(pilot: Complex, data: Conditioned) -> Complex:
    """The vector that carries the pilot, with a mean element gain of 1, in the phase that reproduces the pilot."""
    assert data.snapshots is not None
    spectrum = spectrum_of(data)
    fits = fit_pilots(spectrum, data.snapshots / data.level**0.5, data.independence, {0: pilot})
    if not fits:
        raise InputError(
            "pilot",
            "is not found in the snapshots, so it cannot stand in for a direction: "
            "check its timing, its frequency offset and that it is not conjugated",
        )
    vector = spectrum.basis @ fits[0].cleaned
    return np.asarray(vector * (len(vector) ** 0.5 / length(vector)))
