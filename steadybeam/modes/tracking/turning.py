"""What a tracker remembers, carried from one attitude to the next.

The sources stay where they are in the fixed frame.
"""

from collections.abc import Mapping

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions.listing import find_plane_waves
from steadybeam.estimation.estimate import SeenSignal
from steadybeam.numerics.chance import GROSS_ERRORS
from steadybeam.specification.types import Specification


def turn_covariance(matrix: Complex, covariance: SampleCovariance, before: Manifold, after: Manifold) -> Complex:
    """R (M, M) on all channels as the array would have seen it in its new attitude: R + USUᴴ − VSVᴴ.

    V are the sources that are plane waves, U the same turned, and S their covariance.
    `covariance` is R as it was conditioned.
    """
    spectrum, sky = covariance.spectrum, build_sky(before)
    if sky is None or not 0 < spectrum.sources < len(spectrum.values):
        return matrix
    waves = find_plane_waves(sky, spectrum)
    if not len(points := waves.points[waves.misfits < GROSS_ERRORS]):
        return matrix
    places, sources = sky.directions(points), spectrum.basis[:, : spectrum.sources] * spectrum.amplitudes
    old, new = (manifold.steer(*places, strict=False).T for manifold in (before, after))
    # Each source keeps its own errors, since its vector is taken from the data and only its phases turn.
    real = sources @ np.linalg.lstsq(sources, old)[0]
    turned = sources + (_carry(real, old, new) - real) @ np.linalg.lstsq(real, sources)[0]
    live, moved = covariance.channels.numbers, matrix.copy()
    moved[np.ix_(live, live)] += covariance.level * (turned @ turned.conj().T - sources @ sources.conj().T)
    return moved if np.linalg.eigvalsh(moved[np.ix_(live, live)])[0] > 0 else matrix


def turn_last_seen(
    last_seen: Mapping[int, SeenSignal], before: Specification, after: Specification
) -> dict[int, SeenSignal]:
    return {
        number: seen._replace(
            vector=_carry(seen.vector, before.signals[number].steering, after.signals[number].steering)
        )
        for number, seen in last_seen.items()
    }


def _carry(real: Complex, old: Complex, new: Complex) -> Complex:
    """The real vectors when their steering vectors go from old to new."""
    return np.asarray(new + (real - old) * np.exp(1j * np.angle(new * old.conj())))
