"""A null or sidelobe limit as it was asked for, and the limit that makes it hold under the array's tolerances."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.nulls import Allowance, GainLimit, PointLimit, SectorLimit
from steadybeam.errors import InputError


class Rejection(NamedTuple):
    """`stated` is the limit on the nominal array."""

    stated: GainLimit
    errors: Errors | None
    reliability: float | None

    def limit(self) -> GainLimit:
        """Safe by the triangle inequality. Pointing errors and the elements' errors share the allowed failure."""
        stated, errors = self.stated, self.errors
        if errors is None or self.reliability is None:
            return stated
        failure = (1 - self.reliability) / (2 if errors.pointing_deg and errors.variance else 1)
        limit = replace(stated, allowance=compute_allowance(errors, failure))
        return _widen_for_pointing(limit, errors.pointing_deg, failure) if errors.pointing_deg else limit


@lru_cache(maxsize=64)
def compute_allowance(errors: Errors, failure: float) -> Allowance:
    """The radius that the elements' summed error leaves with this probability, however they are weighted.

    Their sum is at worst as lopsided as one element's error, and the gain's log-normal tail is longest when one
    element has all the weight.
    """
    if not errors.variance:
        return Allowance(errors.mean, 0.0)
    from scipy.optimize import brentq

    # A Gaussian's tail along each ray from the centre, averaged over the rays.
    lopsided = abs(errors.pseudo_variance) / errors.variance
    rays = 1 + lopsided * np.cos(np.pi * (np.arange(64) + 0.5) / 64)
    squared = brentq(lambda square: math.log(np.mean(np.exp(-square / rays)) / failure), 0, 1 - 2 * math.log(failure))
    radius = math.sqrt(max(squared, -math.log(failure)) * errors.variance)
    return Allowance(errors.mean, radius * (1 + radius * errors.gain**2 / errors.variance / 4))


def _widen_for_pointing(limit: GainLimit, deviation_deg: float, failure: float) -> SectorLimit:
    if isinstance(limit, PointLimit):
        if limit.direction is None:
            raise InputError("tolerances.pointing_deg", "needs the azimuth_deg and an array, not a steering_vector")
        manifold, azimuth, elevation, distance = limit.direction
        shared = limit.label, limit.level, limit.subarrays, limit.allowance
        limit = SectorLimit(*shared, manifold, (azimuth, azimuth), (elevation, elevation), distance)
    assert isinstance(limit, SectorLimit)
    axes = 1 if limit.manifold.on_line else 2
    reach = -deviation_deg * float(ndtri(failure / (2 * axes)))
    (start, stop), (low, high), rise = limit.azimuths, limit.elevations, reach * (axes - 1)
    return replace(limit, azimuths=(start - reach, stop + reach), elevations=(low - rise, high + rise), strict=False)
