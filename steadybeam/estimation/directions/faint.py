"""Sources too faint to be eigenvectors, such as a radio telescope's: peaks of the beam power, removed one by one."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import unit_vectors
from steadybeam.arrays.sky import Sky
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import HARMLESS, RANGE, STEPS, bound_chance_energy

# A peak is part of a stronger source if their phases differ by less, in turns and rms: about 1.5 beamwidths.
_SKIRT = 0.45
# The rest of the sky is judged from its median, which takes a few beams to each source.
_DIMENSIONS_PER_SOURCE = 3
# A peak must stand out of that by this many deviations, since a real sky is not even.
_PROMINENCE = 4.0
# Each costs a pass over the sky.
_MOST = 8


def find_faint_sources(sky: Sky, spectrum: Spectrum) -> Iterator[tuple[Real, Complex]]:
    """Each source's point on the sky, and its vector (M,) with its amplitude."""
    rank, values = spectrum.sources, spectrum.values[spectrum.sources :]
    if len(values) < 2 * _DIMENSIONS_PER_SOURCE or spectrum.snapshots < 2 * len(spectrum.values):
        return
    rest, count = np.diag(values / values.mean() + 0j), min(spectrum.snapshots - rank, RANGE)
    # One beam's power over the noise has a Gamma law, and the grid holds at most this many independent beams.
    least = float(bound_chance_energy(count, len(sky.grid)))

    def beams(waves: Complex) -> Complex:
        """Unit vectors outside the known sources. One that lies mostly among them is zero."""
        coordinates = spectrum.coordinates(waves)
        sizes = np.linalg.norm(coordinates[:, rank:], axis=1, keepdims=True)
        apart = sizes**2 > np.linalg.norm(coordinates, axis=1, keepdims=True) ** 2 / 2
        return np.asarray(coordinates[:, rank:] * apart / np.maximum(sizes, 1e-150))

    def powers(rows: Complex) -> Real:
        return np.asarray(np.sum((rows.conj() @ rest) * rows, axis=1).real)

    grid = beams(sky.responses)
    usable, earlier = grid.any(axis=1), list[Real]()
    for _ in range(min(_MOST, len(values) // _DIMENSIONS_PER_SOURCE) if usable.any() else 0):
        everywhere = powers(grid[usable])
        typical, point = float(np.median(everywhere)), sky.grid[usable][everywhere.argmax()]
        scatter = float(np.median(np.abs(everywhere - typical)) / ndtri(3 / 4))
        for zoom in range(STEPS):
            offsets = np.meshgrid(*[np.linspace(-0.3, 0.3, 7) / 3**zoom] * sky.dimensions)
            near = sky.visible(point + np.reshape(offsets, (sky.dimensions, -1)).T)
            point = near[powers(beams(sky.steer(near))).argmax()]
        wave = sky.steer(point[None])
        beam = beams(wave)
        excess = float(powers(beam)[0]) - typical
        if excess < max(least - 1, _PROMINENCE * scatter, HARMLESS):
            return
        rest -= excess * beam.T @ beam.conj()
        turns = sky.manifold.positions @ unit_vectors(*sky.directions(point))
        if all(np.std(turns - other) > _SKIRT for other in earlier):
            inside = abs(np.vdot(beam[0], spectrum.coordinates(wave)[0, rank:]))
            yield point, wave[0] * math.sqrt(excess * values.mean()) / inside
        earlier.append(turns)
