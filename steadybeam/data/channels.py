"""Which channels take part: those that are neither disabled nor dead."""

import numpy as np

from steadybeam._types import Complex, Flags
from steadybeam.arrays.channels import Channels, enable_channels
from steadybeam.errors import InputError
from steadybeam.numerics.hermitian import ROUNDING
from steadybeam.result import Notice

# Shares of the median channel's power, of the strongest channel's, and of the median channel's noise.
_WEAK, _DEAD, _SILENT, _QUIET = 1e-2, 1e-4, 1e-9, 0.1


def find_live_channels(
    field: str, matrix: Complex, disabled: list[object], notices: list[Notice]
) -> tuple[Channels, list[int]]:
    """The live channels, and those of them that are weak."""
    powers = matrix.diagonal().real
    ordered = sorted(powers.tolist())
    if not disabled and ordered[0] > max(_WEAK * ordered[-1], 1e-250):
        return Channels(len(powers)), []
    if ordered[0] < -ROUNDING * ordered[-1]:
        raise InputError(field, f"is not positive semidefinite: diagonal entry {powers.argmin()} is negative")
    enabled = np.isin(np.arange(len(powers)), enable_channels(len(powers), disabled).numbers)
    strongest = powers[enabled].max()
    if strongest <= 1e-250:
        raise InputError(field, "is all zero: the frame holds no signal and no noise")
    typical = np.median(powers[enabled & (powers > _SILENT * strongest)])
    quiet = enabled & (powers < max(_WEAK * typical, 2 * _SILENT * strongest))
    if quiet.any():
        quiet &= _is_below_the_noise(matrix, enabled & (powers > 1e-14 * strongest), ~quiet)
    dead = quiet & (powers <= max(_DEAD * typical, _SILENT * strongest))
    if dead.any():
        if np.abs(matrix[np.ix_(dead, enabled)]).max() > 2 * np.sqrt(_DEAD) * strongest:
            raise InputError(field, "is not positive semidefinite: a channel without power correlates with another")
        message = f"elements {np.flatnonzero(dead).tolist()} carry almost no power, so their weights are zero"
        notices.append(Notice("dead_channel", message))
    if weak := np.flatnonzero(quiet & ~dead).tolist():
        message = (
            f"elements {weak} are more than 20 dB below the median and will draw weight "
            "for being quiet; if they are faulty, list them in disabled_elements"
        )
        notices.append(Notice("weak_channel", message))
    return Channels(len(powers), np.flatnonzero(enabled & ~dead)), weak


def _is_below_the_noise(matrix: Complex, usable: Flags, loud: Flags) -> Flags:
    """Whether a channel's own noise is far below the loud ones'. If not, it is quiet only for missing a jammer.

    Its own noise is what the other channels cannot predict of it.
    """
    sizes = np.sqrt(matrix.diagonal().real[usable])
    coherence = matrix[np.ix_(usable, usable)] / np.outer(sizes, sizes) + 1e-13 * np.eye(len(sizes))
    own = np.zeros(len(matrix))
    own[usable] = sizes**2 / np.abs(np.linalg.inv(coherence).diagonal())
    return np.asarray(own < _QUIET * np.median(own[usable & loud]))
