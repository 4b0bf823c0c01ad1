"""How far the sources in the data lie from a calibrated array's plane waves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from steadybeam.arrays.calibrated.array import find_calibration
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.arrays.sky import build_sky
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions import search
from steadybeam.numerics.chance import bound_chance_energy
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice


class Staleness(NamedTuple):
    """Variances of a channel's relative error: the `measured` one, the `stated` one, and what `sampling` adds.

    The first was measured in so many `dimensions`.
    """

    measured: float
    stated: float
    sampling: float
    dimensions: float


def measure_staleness(covariance: SampleCovariance, manifold: Manifold | None) -> Staleness | None:
    """The share of each source's nearest plane wave that lies outside the sources. None unless that can be seen.

    Old gains show in every source and an echo in one, so the median source counts.
    """
    if (pattern := find_calibration(manifold)) is None or (sky := build_sky(manifold)) is None:
        return None
    spectrum = covariance.spectrum
    rank, elements = spectrum.sources, len(spectrum.values)
    if not rank or (dimensions := elements - rank - sky.dimensions / 2) < 1:
        return None
    points = search.find_directions(sky, spectrum, rank, np.empty((0, rank), complex))
    points = points if len(points) else search.find_nearest_points(sky, spectrum.basis[:, :1].T)
    points = search.refine_directions(sky, spectrum, rank, points)
    shares = np.abs(spectrum.coordinates(sky.steer(points))) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    sampling = shares[:, :rank] @ spectrum.blur * elements
    measured = shares[:, rank:].sum(axis=1) * elements / dimensions - sampling
    stated = pattern.predict_error(unit_vectors(*sky.directions(points)))
    clear = np.flatnonzero(sampling <= np.maximum(4 * sampling.min(), stated))
    middle = clear[np.argsort((measured / stated)[clear])[(len(clear) - 1) // 2]]
    least = sampling[middle] / dimensions**0.5
    return Staleness(
        float(max(measured[middle], least, 1e-15)), float(stated[middle]), float(sampling[middle]), dimensions
    )


def warn_of_staleness(covariance: SampleCovariance, manifold: Manifold | None) -> Iterator[Notice]:
    """The stated error has a margin of its own, so chance is allowed for only up to a factor of 2.5 on it."""
    if found := measure_staleness(covariance, manifold):
        chance = float(bound_chance_energy(found.dimensions))
        if found.measured > min(chance, 2.5) * found.stated + (chance - 1) * found.sampling:
            message = (
                f"the sources miss the calibrated array by {decibels(found.measured) / 2:.0f} dB, which is "
                f"{decibels(found.measured / found.stated) / 2:.0f} dB more than it states. Placed nulls are as much "
                "shallower: refresh the calibration with a new capture"
            )
            yield Notice("stale_calibration", message)
