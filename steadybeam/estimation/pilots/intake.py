"""A signal's known waveform, and the steering vector that it stands in for."""

import math

import numpy as np
from scipy.special import stdtrit

from steadybeam._types import Complex
from steadybeam.constraints.signals import Level, Pilot
from steadybeam.errors import InputError
from steadybeam.estimation.memo import spectrum_of
from steadybeam.estimation.pilots.fit import fit_pilot, located
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import HARMLESS
from steadybeam.numerics.masks import with_gaps
from steadybeam.request import Signal
from steadybeam.specification.types import Conditioned

SHORTEST = 4
# The part of a vector that interferers hide has an exponential energy, whose tail this Student's law covers.
_FREEDOM = 5


def checked_pilot(signal: Signal, data: Conditioned) -> Pilot | None:
    if signal.pilot is None:
        if signal.pilot_known is not None:
            raise InputError("pilot_known", "goes with a pilot")
        return None
    if data.snapshots is None:
        raise InputError("pilot", "needs snapshots, not a covariance")
    samples, known = with_gaps(signal.pilot, signal.pilot_known)
    if samples.size != max(samples.shape):
        raise InputError("pilot", f"must be one sample per snapshot, but has shape {checks.shape_of(samples)}")
    if not SHORTEST <= known.sum() <= samples.size <= len(data.snapshots):
        count = f"{samples.size} samples" + (f", {known.sum()} of them known" if not known.all() else "")
        raise InputError("pilot", f"has {count}, and needs from {SHORTEST} to the {len(data.snapshots)} snapshots")
    if length(samples.ravel()) < 1e-100:
        raise InputError("pilot", "is all zero")
    return Pilot(samples.ravel() / np.abs(samples).max(), known.ravel())


def stands_in(signal: Signal) -> bool:
    """Whether the signal's pilot is all that it gives for a direction."""
    return signal.pilot is not None and signal.steering_vector is None and signal.azimuth_deg is None


def steering_of(pilot: Pilot, data: Conditioned, target: float | None) -> tuple[Complex, Level]:
    """The vector that carries the pilot, in the phase that reproduces it, and how large it is known to be.

    The true vector has a mean element gain of 1, and what interferers hide of it is missing here. With a `target`, the
    vector is shortened further, so that the true one fails to reach it half as often as that allows.
    """
    if (found := located(data, pilot)) is None:
        raise InputError(
            "pilot",
            "is not found in the snapshots at any start or frequency offset, so it cannot stand in for a direction: "
            "check its sample rate, and that it is not conjugated",
        )
    fit, basis = fit_pilot(data, found, (), None), spectrum_of(data).basis
    vector, doubt = basis @ fit.cleaned, fit.doubt * np.sum(np.abs(basis) ** 2, axis=0)
    total = length(vector) ** 2 + float(doubt.sum())
    scatter = math.sqrt(float(doubt @ (doubt + 2 * np.abs(fit.cleaned) ** 2 * doubt / fit.doubt))) / total
    level = Level(length(vector) * math.sqrt(len(vector) / total), math.hypot(scatter / 2, HARMLESS))
    margin = 0.0 if target is None else float(stdtrit(_FREEDOM, (1 + target) / 2)) * level.deviation
    return np.asarray(vector * (level.norm * max(1 - margin, 1 / 2) / length(vector))), level
