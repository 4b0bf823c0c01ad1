"""An azimuth cut through a design's beampattern, with what the request asked for along it."""

import math
from dataclasses import dataclass

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.beampattern import beampattern
from steadybeam.arrays.geometry import manifold_of
from steadybeam.errors import InputError
from steadybeam.request import Request

MOST_POINTS = 20_001


@dataclass(frozen=True)
class Mark:
    """A signal or null, with its wanted or highest gain. An exact null has no gain."""

    label: str
    azimuth_deg: float
    gain_db: float | None


@dataclass(frozen=True)
class Span:
    from_deg: float
    to_deg: float
    max_gain_db: float


@dataclass(frozen=True)
class AzimuthCut:
    azimuth_deg: list[float]
    gain_db: list[float]
    elevation_deg: float
    signals: list[Mark]
    nulls: list[Mark]
    limits: list[Span]


def cut(
    request: Request,
    weights: Complex,
    from_deg: float | None = None,
    to_deg: float | None = None,
    points: int | None = None,
    elevation_deg: float | None = None,
) -> AzimuthCut:
    """By default at the first signal's elevation, over the half or whole circle that the array can tell apart.

    Only directions at the cut's elevation are marked.
    """
    if request.array is None:
        raise InputError("array", "a pattern needs the array's geometry, and the request has none")
    manifold = manifold_of(request.array)
    elevation = (request.signals[0].elevation_deg or 0.0) if elevation_deg is None else elevation_deg
    signals = [
        Mark(signal.name or f"signal {index}", signal.azimuth_deg, signal.gain_db)
        for index, signal in enumerate(request.signals)
        if signal.azimuth_deg is not None and (signal.elevation_deg or 0.0) == elevation
    ]
    limits = [Span(s.from_deg, s.to_deg, s.max_gain_db) for s in request.sidelobes if s.elevation_deg == elevation]
    nulls = []
    for index, null in enumerate(request.nulls):
        if null.azimuth_deg is not None and (null.elevation_deg or 0.0) == elevation:
            nulls.append(Mark(f"null {index}", null.azimuth_deg, null.max_gain_db))
            if null.width_deg and null.max_gain_db is not None:
                half = null.width_deg / 2
                limits.append(Span(null.azimuth_deg - half, null.azimuth_deg + half, null.max_gain_db))
    reach = 180.0 if np.ptp(manifold.positions[:, 0]) else 90.0
    marked = [mark.azimuth_deg for mark in signals + nulls] + [edge for s in limits for edge in (s.from_deg, s.to_deg)]
    start = min([-reach, *marked]) if from_deg is None else from_deg
    stop = max([reach, *marked]) if to_deg is None else to_deg
    if stop <= start:
        raise InputError("to_deg", f"must be above from_deg, which is {start:g}")
    # Whole multiples of 720 intervals keep the quarter degrees on the grid.
    fine = 720 * math.ceil(8 * math.radians(stop - start) * (manifold.aperture + 1) / 720) + 1
    azimuth = np.linspace(start, stop, points or min(fine, MOST_POINTS))
    gain = beampattern(weights, request.array, azimuth, elevation)
    return AzimuthCut(azimuth.tolist(), gain.tolist(), elevation, signals, nulls, limits)
