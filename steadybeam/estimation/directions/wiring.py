"""Other orders of the ports, and whether one of them makes plane waves of the sources."""

import itertools
from dataclasses import replace

import numpy as np

from steadybeam._types import Indices
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions.listing import find_plane_waves
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import ERRORS

# Every swap of two ports is tried up to this many, which takes a tenth of a second.
_MOST_SWAPPED = 16


def list_panel_orders(manifold: Manifold) -> list[Indices]:
    """Of a panel whose rows and columns lie along two axes: counted along either."""
    axes = [axis for axis in manifold.positions.round(6).T if np.ptp(axis)]
    if len(axes) != 2 or len(set(axes[0])) * len(set(axes[1])) != manifold.channels:
        return []
    steps = [np.sign(axis[-1] - axis[0]) * axis for axis in axes]
    return [np.lexsort(keys) for keys in itertools.permutations(steps)]


def find_port_order(sky: Sky, spectrum: Spectrum) -> Indices | None:
    """For each channel, the element that it would have to be. Two ports are swapped, or a panel runs the other way."""
    elements, rank = len(spectrum.values), spectrum.sources
    if not 0 < rank <= elements - 3:
        return None
    orders = list_panel_orders(sky.manifold)
    for pair in itertools.combinations(range(elements if elements <= _MOST_SWAPPED else 0), 2):
        orders.append(np.arange(elements))
        orders[-1][list(pair)] = pair[::-1]

    def misfit(order: Indices) -> float:
        channels = np.argsort(order)
        turned = replace(spectrum, vectors=spectrum.vectors[channels], whitening=spectrum.whitening[channels])
        misfits = find_plane_waves(sky, turned).misfits
        return float(misfits.max()) if len(misfits) == rank else 1.0

    best = min(orders, key=misfit, default=None)
    return best if best is not None and misfit(best) < ERRORS / 2 else None
