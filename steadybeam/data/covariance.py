"""The sample covariance as the later stages see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg.lapack import zpotri, ztrtri

from steadybeam._types import Complex, Real
from steadybeam.arrays.channels import Channels
from steadybeam.noise.spectrum import Spectrum, decompose_covariance
from steadybeam.result import Notice
from steadybeam.solvers.program import Cost

_Value = TypeVar("_Value")
_Arguments = ParamSpec("_Arguments")
# Up to this size a full product is quicker than filling in a triangle.
_SMALL = 96


@dataclass(eq=False)
class SampleCovariance:
    """R = Σ x xᴴ / K on the M live channels. Each decomposition is made once, so designs that share R share those.

    Attributes:
        matrix: R (M, M), in the caller's units.
        level: the mean of R's diagonal.
        cost: R over its level, with `loading` added to the diagonal, and its Cholesky factor.
        powers: of all channels, the dead ones too.
        weak: the live channels that are far quieter than the rest, as the caller counts.
        loading: a multiple of `level`. It is the `stated_loading` or, if that is None, what a singular R needs.
        snapshot_count: how many independent snapshots R is worth, if that is known.
        snapshots: all or some of the rows x (K, M). Each is worth `independence` independent ones.
        is_in_time_order: whether each row of `snapshots` follows the one before it.
    """

    channels: Channels
    matrix: Complex
    level: float
    cost: Cost
    powers: Real
    weak: Sequence[int] = ()
    loading: float = 0.0
    stated_loading: float | None = None
    snapshot_count: int | None = None
    snapshots: Complex | None = None
    independence: float = 1.0
    is_in_time_order: bool = True
    notices: tuple[Notice, ...] = ()

    def replace_matrix(self, matrix: Complex) -> "SampleCovariance":
        """The same capture with another positive definite estimate of R."""
        level = float(matrix.trace().real) / len(matrix)
        return replace(self, matrix=matrix, level=level, cost=Cost.of(matrix), loading=0.0)

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of R over its level, without loading."""
        whitening, powers = None, self.matrix.diagonal().real
        if self.weak and len(powers) < 4:  # too few channels to measure their noise, and a weak one's is as weak
            whitening = np.sqrt(powers.max() / powers)
        return decompose_covariance(self.matrix / self.level, self.snapshot_count, whitening)

    @cached_property
    def inverse(self) -> Complex:
        """Of the `cost` matrix."""
        if len(self.matrix) > _SMALL:
            half = zpotri(self.cost.root.T, lower=True)[0].T
            return np.asarray(half + np.triu(half, 1).conj().T)
        lower = ztrtri(self.cost.root.T, lower=True)[0]
        return np.asarray(lower.T.dot(lower.conj()))

    @cached_property
    def white_snapshots(self) -> Complex:
        """The snapshots on the spectrum's eigenvectors, each coordinate at unit power."""
        assert self.snapshots is not None
        return np.asarray(self.spectrum.coordinates(self.snapshots) / np.sqrt(self.spectrum.smoothed * self.level))


def once_per_covariance(
    compute: Callable[Concatenate[SampleCovariance, _Arguments], _Value],
) -> Callable[Concatenate[SampleCovariance, _Arguments], _Value]:
    """Keep a function's value for as long as the covariance lives. Its further arguments are arrays or None."""
    kept = WeakKeyDictionary[SampleCovariance, dict[tuple[bytes, ...], _Value]]()

    @wraps(compute)
    def recall(covariance: SampleCovariance, /, *arrays: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        values = kept.setdefault(covariance, {})
        key = tuple(np.asarray(array).tobytes() for array in (*arrays, *named.values()))
        if key not in values:
            values[key] = compute(covariance, *arrays, **named)
        return values[key]

    return recall
