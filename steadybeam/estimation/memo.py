"""What is worked out once per covariance. The designs of a batch share it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import zpotri, ztrtri

from steadybeam._types import Complex
from steadybeam.noise.spectrum import Spectrum, decompose
from steadybeam.specification.types import Conditioned

_Value = TypeVar("_Value")
# Up to this size a full product is quicker than filling in a triangle.
_SMALL = 96


def remembered(data: Conditioned, name: str, work: Callable[[], _Value]) -> _Value:
    if name not in data.memo:
        data.memo[name] = work()
    value: _Value = data.memo[name]
    return value


def spectrum_of(data: Conditioned) -> Spectrum:
    """Of the caller's R, over its mean diagonal."""
    matrix = data.measured if data.shared is None else data.shared.matrix
    whitening = None
    if data.weak and len(matrix) < 4:  # too few channels to measure their noise, and a weak one's is as weak
        whitening = np.sqrt(matrix.diagonal().real.max() / matrix.diagonal().real)
    return remembered(data, "spectrum", lambda: decompose(matrix / data.level, data.snapshot_count, whitening))


def inverse_of(data: Conditioned) -> Complex:
    """Of the conditioned R, with its loading."""

    def invert() -> Complex:
        if len(data.measured) > _SMALL:
            half = zpotri(data.objective.root.T, lower=True)[0].T
            return np.asarray(half + np.triu(half, 1).conj().T)
        lower = ztrtri(data.objective.root.T, lower=True)[0]
        return np.asarray(lower.T.dot(lower.conj()))

    return remembered(data, "inverse", invert)
