"""A request's pilots, checked against its snapshots."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from steadybeam.constraints.signals import Pilot, PilotChannel
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InputError, within
from steadybeam.estimation.pilots.fit import fit_pilot, locate_pilot
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.numerics.chance import HARMLESS
from steadybeam.numerics.masks import check_pilot_gaps
from steadybeam.request import Signal
from steadybeam.specification.signals import is_pilot_only

# The fewest known samples that a pilot may have.
SHORTEST = 4


def read_pilots(signals: Sequence[Signal], covariance: SampleCovariance) -> dict[int, Pilot]:
    """By signal. One that stands in for a direction is sought now, since the specification needs its vector."""
    pilots = {}
    for number, signal in enumerate(signals):
        if signal.pilot is not None:
            with within(f"signals[{number}]"):
                pilot = check_pilot(signal.pilot, signal.pilot_known, covariance)
                channel = _estimate_channel(pilot, covariance) if is_pilot_only(signal) else None
            pilots[number] = pilot._replace(channel=channel)
    return pilots


def check_pilot(given: ArrayLike, mask: ArrayLike | None, covariance: SampleCovariance) -> Pilot:
    if covariance.snapshots is None:
        raise InputError("pilot", "needs snapshots, not a covariance")
    (samples, known), rows = check_pilot_gaps(given, mask), len(covariance.snapshots)
    if samples.size != max(samples.shape):
        raise InputError("pilot", f"must be one sample per snapshot, but has shape {checks.shape_of(samples)}")
    if not SHORTEST <= known.sum() <= samples.size <= rows:
        count = f"{samples.size} samples" + (f", {known.sum()} of them known" if not known.all() else "")
        raise InputError("pilot", f"has {count}, and needs from {SHORTEST} to the {rows} snapshots")
    if length(samples.ravel()) < 1e-100:
        raise InputError("pilot", "is all zero")
    return Pilot(samples.ravel() / np.abs(samples).max(), known.ravel())


def _estimate_channel(pilot: Pilot, covariance: SampleCovariance) -> PilotChannel:
    if (location := locate_pilot(covariance, pilot.samples, pilot.known)) is None:
        raise InputError(
            "pilot",
            "is not found in the snapshots at any start or frequency offset, so it cannot stand in for a direction: "
            "check its sample rate, and that it is not conjugated",
        )
    fit, basis = fit_pilot(covariance, location, (), None), covariance.spectrum.basis
    vector, variances = basis @ fit.mean, fit.error_variance * np.sum(np.abs(basis) ** 2, axis=0)
    total = length(vector) ** 2 + float(variances.sum())
    energies = np.abs(fit.mean) ** 2 * variances / fit.error_variance
    scatter = math.sqrt(float(variances @ (variances + 2 * energies))) / total
    return PilotChannel(vector, length(vector) * math.sqrt(len(vector) / total), math.hypot(scatter / 2, HARMLESS))
