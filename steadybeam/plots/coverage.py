"""What a table of beams covers, along a cut in azimuth."""

from dataclasses import dataclass

import numpy as np

from steadybeam.errors import InputError
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.modes.beams.plan import BeamsPlan
from steadybeam.plots.azimuth_cut import measure_gains
from steadybeam.result import BeamsResult

_MOST_DRAWN, _POINTS = 32, 721


@dataclass(frozen=True)
class Coverage:
    """At the first frequency, and the first beam's elevation. `best_db` is the highest gain that any beam gives.

    `gain_db` has a row for each of the `beams`, which are some of a large table's.
    """

    azimuth_deg: list[float]
    elevation_deg: float
    best_db: list[float]
    beams: list[int]
    gain_db: list[list[float]]


def compute_coverage(plan: BeamsPlan, result: BeamsResult) -> Coverage:
    spec = plan.inputs.spec
    if spec.manifold is None:
        raise InputError("array", "a pattern needs the array's geometry, and the request has none")
    view, direction = choose_view(spec.manifold)[0], spec.signals[0].direction
    azimuths, elevation = np.linspace(view[0], view[-1], _POINTS), direction.elevation_deg if direction else 0.0
    weights = np.array([beam.weights[spec.channels.live] for beam in result.beams[: len(spec.signals)]])
    gains = (20 * np.log10(measure_gains(spec.manifold, weights.T, azimuths, elevation, False).T + 1e-20)).round(2)
    drawn = np.unique(np.linspace(0, len(gains) - 1, _MOST_DRAWN).round().astype(int))
    return Coverage(azimuths.tolist(), elevation, gains.max(axis=0).tolist(), drawn.tolist(), gains[drawn].tolist())
