"""Weights that pass far more noise than one element does."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.constraints.noise_gain import NoiseGainFloor
from steadybeam.data.covariance import SampleCovariance
from steadybeam.numerics.blas import length
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice
from steadybeam.specification.types import Specification

# The loss that is worth a warning.
_SUPERDIRECTIVE_DB = 10.0


def warn_of_superdirectivity(spec: Specification, covariance: SampleCovariance, weights: Complex) -> Iterator[Notice]:
    if not any(isinstance(limit, NoiseGainFloor) for limit in spec.limits):
        # One element needs the weight gain / |a| for each signal, and no |a| is above the whole vector's length.
        loss = decibels(length(weights) * min(length(signal.steering) / signal.gain for signal in spec.signals))
        if loss > _SUPERDIRECTIVE_DB:
            loss = _measure_excess_noise(spec, weights, 1.0)
        if loss > _SUPERDIRECTIVE_DB:
            # A quiet channel needs a large weight, and passes no more noise for it.
            levels = np.sqrt(covariance.matrix.diagonal().real)
            loss = min(loss, _measure_excess_noise(spec, weights, levels))
        if loss > _SUPERDIRECTIVE_DB:
            message = (
                f"the weights are superdirective: they pass {loss:.0f} dB more white noise than one element does, and "
                "magnify the array's errors as much. State an uncertainty model, or min_white_noise_gain_db"
            )
            yield Notice("superdirective", message)


def _measure_excess_noise(spec: Specification, weights: Complex, levels: Real | float) -> float:
    """In dB, for noise of these amplitudes."""
    needed = max(signal.gain / float(np.abs(signal.steering / levels).max()) for signal in spec.signals)
    return decibels(length(weights * levels) / needed)
