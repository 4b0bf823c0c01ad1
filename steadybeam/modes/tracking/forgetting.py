"""A stream's covariance as the weighted mean of its frames."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.data.channels import find_live_channels
from steadybeam.data.sampling import Sample
from steadybeam.errors import InputError
from steadybeam.numerics.hermitian import cholesky, require_semidefinite

# A channel may have died or come back if its share of the power changes by this factor, in this many snapshots.
_JUMP, _AMPLE = 1e3, 8


class Average(NamedTuple):
    """R on all the channels, and the number of equal snapshots that would scatter as much."""

    matrix: Complex
    snapshot_count: float | None


def mix_frame(average: Average, frame: Sample, forgetting: float, disabled: list[object]) -> Average:
    """R ← `forgetting` · R + (1 − `forgetting`) · the frame's. It starts anew when a channel dies or comes back."""
    if not frame.matrix.any():
        raise InputError(frame.field, "is all zero: the frame holds no signal and no noise")
    if _has_changed_channels(average.matrix, frame, disabled):
        return Average(frame.matrix.copy(), frame.snapshot_count)
    old, new, count = forgetting, 1 - forgetting, None
    if average.snapshot_count and frame.snapshot_count:
        count = 1 / (old**2 / average.snapshot_count + new**2 / frame.snapshot_count)
    return Average(old * average.matrix + new * frame.matrix, count)


def _has_changed_channels(matrix: Complex, frame: Sample, disabled: list[object]) -> bool:
    """In the mix, a channel that has died or come back would pass for a quiet one."""
    is_regular = cholesky(frame.matrix) is not None
    if frame.snapshots is None and not is_regular:
        require_semidefinite(frame.field, np.linalg.eigvalsh(frame.matrix))
    before, now = (each.diagonal().real / each.trace().real + 1e-30 for each in (matrix, frame.matrix))
    is_ample = is_regular or (frame.snapshot_count or 0) >= _AMPLE  # few snapshots can fade by chance
    if np.maximum(now / before, before / now).max() <= (_JUMP if is_ample else _JUMP**3):
        return False
    # A jammer that reaches only some channels makes such a jump too, and must stay in R.
    (was, weak), (live, now_weak) = (
        find_live_channels(frame.field, each, disabled, []) for each in (matrix, frame.matrix)
    )
    return weak != now_weak or was.unused != live.unused
