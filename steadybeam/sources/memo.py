"""What is worked out once per covariance. The designs of a batch share it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.linalg.lapack import ztrtri

from steadybeam._types import Complex
from steadybeam.scene import Conditioned
from steadybeam.sources.spectrum import Spectrum, decompose

_Value = TypeVar("_Value")


def remembered(data: Conditioned, name: str, work: Callable[[], _Value]) -> _Value:
    if name not in data.memo:
        data.memo[name] = work()
    value: _Value = data.memo[name]
    return value


def spectrum_of(data: Conditioned) -> Spectrum:
    """Of the caller's R, over its mean diagonal."""
    matrix = data.measured if data.decorrelated is None else data.decorrelated
    return remembered(data, "spectrum", lambda: decompose(matrix / data.level, data.snapshot_count))


def inverse_of(data: Conditioned) -> Complex:
    """Of the conditioned R, with its loading."""

    def invert() -> Complex:
        lower = ztrtri(data.objective.root.T, lower=True)[0]
        return np.asarray(lower.T @ lower.conj())

    return remembered(data, "inverse", invert)
