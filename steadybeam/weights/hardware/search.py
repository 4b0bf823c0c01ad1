"""A search among the codes for weights near the continuous ones."""

import math

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.lattice import Codes, Lattice
from steadybeam.weights.hardware.closest import find_closest_codes

_NEIGHBOURS = np.array([(phase, step) for phase in (-1, 0, 1) for step in (-1, 0, 1) if phase or step])
_MOST_PAIRED = 256
# Each closest-point search: the most elements, the share of added power that makes it worthwhile, and its nodes.
_CLOSEST = ((16, 0.03, 30_000), (8, 0.5, 1_000_000))
_GOLDEN = (math.sqrt(5) - 1) / 2


def search_codes(lattice: Lattice, ideal: Complex, metric: Complex, starts: int, thorough: bool) -> list[Codes]:
    """Codes whose weights lie, up to a complex scale, near `ideal` in the Hermitian `metric`.

    Each start rounds the ideal at another common phase and level, which gives other rounding errors.
    """
    found = []
    sizes = 20 * np.log10(np.maximum(np.abs(ideal) / np.abs(ideal).max(), 1e-3))
    # When the attenuators cannot span the ideal, some starts clip its largest weights instead of its smallest.
    excess = max(-float(sizes.min()) - lattice.deepest * lattice.step_db, 0.0)
    for start in range(starts):
        spread = start * _GOLDEN % 1
        level = min(excess, 6.0) * spread * (start % 2) - lattice.step_db * (spread + 0.5) * (lattice.deepest > 0)
        turn = np.exp(2j * np.pi * start / (starts * lattice.phases))
        found.append(
            _descend(lattice, lattice.nearest(ideal / np.abs(ideal).max() * 10 ** (level / 20) * turn), ideal, metric)
        )
    pull = metric @ ideal
    power = float(np.vdot(ideal, pull).real)
    for most_elements, worth, nodes in _CLOSEST[: 2 if thorough else 1]:
        shapes = np.array([lattice.weights(codes) for codes in found])
        ratios = np.sum(shapes.conj() * (shapes @ metric.T), axis=1).real / np.abs(shapes @ pull.conj()) ** 2
        excess = float(ratios.min()) * power - 1
        if 1 < len(ideal) <= most_elements and excess * power > worth:
            found += [
                _descend(lattice, codes, ideal, metric)
                for codes in find_closest_codes(lattice, ideal, metric, 2 * excess, nodes)
            ]
    return found


def _descend(lattice: Lattice, codes: Codes, ideal: Complex, metric: Complex) -> Codes:
    """Lower vᴴHv / |idealᴴHv|² by changing one or two elements at a time.

    Pairs matter: next to a strong jammer any single step leaks more than it mends, but two can cancel.
    """
    anchor = (metric @ ideal).conj()
    rng = np.random.default_rng(0)
    for _ in range(8 * len(ideal)):
        current = lattice.weights(codes)
        element = np.repeat(np.arange(len(ideal)), len(_NEIGHBOURS))
        phase = (codes.phase[:, None] + _NEIGHBOURS[:, 0]).ravel() % lattice.phases
        attenuation = (codes.attenuation[:, None] + _NEIGHBOURS[:, 1]).ravel()
        moves = np.flatnonzero((attenuation >= 0) & (attenuation <= lattice.deepest))
        if len(moves) > _MOST_PAIRED:
            moves = rng.choice(moves, _MOST_PAIRED, replace=False)
        element, phase, attenuation = element[moves], phase[moves], attenuation[moves]
        change = lattice.weights(Codes(phase, attenuation)) - current[element]
        pull = metric @ current
        power, overlap = np.vdot(current, pull).real, anchor @ current
        own = 2 * (change.conj() * pull[element]).real + np.abs(change) ** 2 * metric.diagonal().real[element]
        shift = anchor[element] * change
        powers = power + own[:, None] + own + 2 * (change.conj()[:, None] * metric[element][:, element] * change).real
        overlaps = (overlap + shift)[:, None] + shift
        merit = (overlaps.real**2 + overlaps.imag**2) / np.maximum(powers, 1e-300)
        merit[element[:, None] == element] = 0
        np.fill_diagonal(merit, np.abs(overlap + shift) ** 2 / (power + own))
        best = list(np.unravel_index(merit.argmax(), merit.shape))
        if merit.max() <= abs(overlap) ** 2 / power * (1 + 1e-6):
            break
        codes.phase[element[best]], codes.attenuation[element[best]] = phase[best], attenuation[best]
    return codes
