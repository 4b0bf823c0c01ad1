"""From the cells that pass their thresholds to a list of targets, without each target's own sidelobes."""

import math
from collections.abc import Iterator

import numpy as np

from steadybeam._types import Indices, Real
from steadybeam.modes.space_time.bank import Bank
from steadybeam.modes.space_time.plan import CubePlan
from steadybeam.result import Detection

# A target between two cells and two Dopplers, and off the look, is up to this many times stronger than it shows.
_STRADDLE = 2.0
# A leak below this share of a threshold explains no crossing.
_NEGLIGIBLE = 1 / 16


def detect_targets(plan: CubePlan, bank: Bank, tested: Indices) -> Iterator[Detection]:
    """Strongest first. A crossing is dropped if a stronger target's leak and the noise can add up to it."""
    filters = [each for row in bank.filters for each in row]
    powers, thresholds = np.array([each.powers for each in filters]), np.array([each.threshold for each in filters])
    places, which = np.nonzero(thresholds < powers.T)  # in the order of the cells
    heights, cells, leaks = powers[which, places], tested[places], dict[int, Real]()
    ratios, left = heights / np.array([each.mean for each in filters])[which], np.ones(len(which), bool)
    for index in np.argsort(-ratios).tolist():
        if not left[index]:
            continue
        report, own, cell = filters[which[index]].report, int(which[index]), int(cells[index])
        yield Detection(cell, report.signal, report.doppler_hz, 10 * math.log10(ratios[index]))
        if own not in leaks:
            leaks[own] = _measure_leaks(plan, bank, own)
        peaks = _STRADDLE * heights[index] * leaks[own]
        reach = 2 + int(min(math.sqrt((peaks / thresholds).max() / _NEGLIGIBLE) / math.pi, len(plan.cube)))
        near = slice(*np.searchsorted(cells, [cell - reach, cell + reach + 1]))
        # The envelope of an unweighted pulse's range sidelobes.
        envelope = np.minimum(1 / (np.pi * np.maximum(np.abs(cells[near] - cell) - 1, 1e-3)) ** 2, 1)
        leaked, levels = peaks[which[near]] * envelope, thresholds[which[near]]
        left[near] &= (leaked < _NEGLIGIBLE * levels) | (np.sqrt(heights[near]) > np.sqrt(leaked) + np.sqrt(levels))


def _measure_leaks(plan: CubePlan, bank: Bank, own: int) -> Real:
    """The most that each filter passes of a target within half a Doppler cell of this one, over what this one does."""
    filters = [each for row in bank.filters for each in row]
    report = filters[own].report
    turns = plan.turns(report.doppler_hz + np.linspace(-0.5, 0.5, 5) * (plan.prf_hz / plan.cube.shape[2]))
    look = plan.spec.signals[report.signal].steering
    responses = np.abs(np.array([look @ each.weights.conj() for each in filters]) @ turns.T) ** 2
    return np.asarray(np.max(responses / np.maximum(responses[own], responses[own, 2] / 4), axis=1))
