"""A wideband design's gain over direction and frequency."""

from dataclasses import dataclass

import numpy as np

from steadybeam.errors import InputError
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.result import SubbandResult

_MOST_ROWS, _AZIMUTHS = 256, 361


@dataclass(frozen=True)
class WidebandPattern:
    """At the first signal's elevation. `gain_db` has a row per frequency, for up to 256 evenly chosen bands."""

    azimuth_deg: list[float]
    frequencies_hz: list[float]
    elevation_deg: float
    gain_db: list[list[float]]


def wideband_pattern(plan: BandPlan, result: SubbandResult) -> WidebandPattern:
    if plan.typical.spec.manifold is None:
        raise InputError("array", "a pattern needs the array's geometry, and the request has none")
    way, seen = plan.typical.spec.signals[0].direction, choose_view(plan.typical.spec.manifold)[0]
    azimuths, elevation = np.linspace(seen[0], seen[-1], _AZIMUTHS), way.elevation_deg if way else 0.0
    bands = np.linspace(0, plan.count - 1, min(plan.count, _MOST_ROWS)).astype(int).tolist()
    frequencies = plan.grid.frequencies_hz[bands].tolist()
    gains = [
        plan.manifold(frequency or 1e-9, band).steer(azimuths, elevation, strict=False) @ result.weights[band].conj()
        for band, frequency in zip(bands, frequencies, strict=True)
    ]
    decibels = (20 * np.log10(np.abs(gains) + 1e-20)).round(1)
    return WidebandPattern(azimuths.tolist(), frequencies, elevation, decibels.tolist())
