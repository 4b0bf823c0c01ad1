"""The covariance, made safe to optimise: dead channels out, units out, and loading only where it is singular."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.data.channels import live_channels
from steadybeam.data.snapshots import Sums
from steadybeam.errors import InputError
from steadybeam.noise.independence import independent_share
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.numerics.hermitian import cholesky, hermitian, least_eigenvalue, require_semidefinite, rounding_level
from steadybeam.numerics.singular import is_wiring, may_be_few_snapshots
from steadybeam.request import MOST_SNAPSHOTS, Request
from steadybeam.result import Notice
from steadybeam.solvers.program import Objective
from steadybeam.specification.calibration_rows import rows
from steadybeam.specification.types import Conditioned

# R may be singular if its least eigenvalue seems to be below this share of its trace. That is a hundred times its
# rounding, in double and in single precision.
_SUSPECT, _SUSPECT_IN_SINGLE = 1e-11, 1e-4
# Single precision's rounding, as a share of the largest eigenvalue, and its 24 bits with some for taking a mean.
_SINGLE, _SINGLE_BITS = 1e-6, 30
# Automatic loading: against the weakest real eigenvalue; at most, of the mean diagonal; and at least, of the largest.
_ABOVE_NOISE, _BELOW_SOURCE, _MOST_LOADING, _LEAST_LOADING = 10, 1e-3, 0.1, 1e-10


class Sampled(NamedTuple):
    """A request's data as a Hermitian matrix. `field` is where it came from.

    `snapshot_count` counts independent snapshots, and each row of `snapshots` is worth `independence` of them.
    """

    field: str
    matrix: Complex
    snapshot_count: int | None
    snapshots: Complex | None
    notices: list[Notice]
    independence: float = 1.0


def condition(request: Request, elements: int | None) -> Conditioned:
    """`elements` is the size that the rest of the request implies, if it implies one."""
    return conditioned(sampled(request, request.covariance, request.snapshots, elements), request)


def sampled(request: Request, covariance: ArrayLike | None, given: ArrayLike | None, elements: int | None) -> Sampled:
    """The covariance or the `given` snapshots, under the request's settings."""
    count, disabled, notices = None, gaps.indices(request.disabled_elements), list[Notice]()
    if request.snapshot_count is not None:
        count = checks.whole("snapshot_count", request.snapshot_count, 1, MOST_SNAPSHOTS)
    if (covariance is None) == (given is None):
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    if given is None:
        if request.remove_dc:
            raise InputError("remove_dc", "needs snapshots, not a covariance")
        matrix = hermitian("covariance", gaps.closed("covariance", covariance, disabled))
        if request.excerpt is None:
            return Sampled("covariance", matrix, count, None, notices)
        excerpt = checks.complex_array("excerpt", gaps.closed("excerpt", request.excerpt, disabled))
        excerpt = rows("excerpt", excerpt, len(matrix), notices)
        share = independent_share(excerpt, excerpt.T @ excerpt.conj() / len(excerpt))
        return Sampled("covariance", matrix, count, excerpt, notices, share)
    if request.excerpt is not None:
        raise InputError("excerpt", "goes with a covariance, not with snapshots")
    if np.ma.is_masked(given) and any(getattr(s, "pilot", None) is not None for s in gaps.indices(request.signals)):
        raise InputError("snapshots", "has masked rows, so a pilot cannot be lined up: remove them from both")
    snapshots = checks.complex_array("snapshots", gaps.closed("snapshots", given, disabled))
    snapshots = rows("snapshots", snapshots, elements or snapshots.shape[-1], notices)
    if count not in (None, len(snapshots)):
        raise InputError("snapshot_count", f"is {count}, but there are {len(snapshots)} snapshots: leave it out")
    sums = Sums(snapshots.shape[1])
    sums.add(snapshots)
    notices += sums.notices(request.remove_dc)
    snapshots = snapshots - sums.mean if request.remove_dc else snapshots
    count = sums.independent
    return Sampled("snapshots", sums.covariance(request.remove_dc), count, snapshots, notices, count / sums.count)


def conditioned(data: Sampled, request: Request) -> Conditioned:
    (field, matrix, count, snapshots, _, independence), notices = data, list(data.notices)
    powers = matrix.diagonal().real
    live, weak = live_channels(field, matrix, gaps.indices(request.disabled_elements), notices)
    measured = matrix if isinstance(live, slice) else matrix[np.ix_(live, live)]
    level = sum(powers[live].tolist()) / len(measured)
    objective, loading, measured = _load(field, measured, level, request, notices)
    if count is not None and count < 2 * len(measured):
        message = f"{count} independent snapshots for {len(measured)} elements: below two per element, expect to lose"
        notices.append(Notice("few_snapshots", f'{message} 3 dB or more, unless the objective is "sinr"'))
    stated = None if isinstance(request.diagonal_loading, str) else loading
    snapshots = None if snapshots is None else snapshots[:, live]
    return Conditioned(
        len(matrix), live, measured, objective, level, loading, stated, snapshots, count, powers, weak, tuple(notices),
        {}, independence,
    )  # fmt: skip


def _load(
    field: str, measured: Complex, level: float, request: Request, notices: list[Notice]
) -> tuple[Objective, float, Complex]:
    """The objective, its loading, and `measured` without any eigenvalue that is only single precision's rounding."""
    matrix = measured * (1 / level)
    setting = request.diagonal_loading
    automatic = isinstance(setting, str)
    if isinstance(setting, str) and checks.keyword(setting) != "auto":
        raise InputError("diagonal_loading", 'must be a number or "auto"')
    loading = 0.0 if automatic else checks.number("diagonal_loading", setting, 0, 1e12)
    root = cholesky(matrix)
    spread = 0.0 if root is None else least_eigenvalue(root) / len(root)
    if spread < _SUSPECT_IN_SINGLE and _is_single(measured) and _has_tiny_eigenvalue(matrix):
        values, vectors = np.linalg.eigh(matrix)
        if count := _rounded_zeros(matrix, values, vectors, request.snapshot_count):
            matrix = np.asarray((vectors[:, count:] * values[count:]) @ vectors[:, count:].conj().T, np.complex128)
            measured, root, spread = matrix * level, None, 0.0
    if spread < _SUSPECT:
        values = np.linalg.eigvalsh(matrix)
        require_semidefinite(field, values)
        needed = _needed_loading(values)
        if automatic and needed:
            loading = needed
            message = f"the covariance is singular, so {loading:.3g} times its mean diagonal was added to the diagonal"
            notices.append(Notice("diagonal_loading", message))
        elif needed and values[0] + loading < 1e-13 * values[-1]:
            raise InputError(
                "diagonal_loading", f'is too small for this singular covariance: use "auto", or {needed:.2g}'
            )
    if loading:
        matrix = np.asarray((matrix + loading * np.eye(len(matrix))) / (1 + loading), np.complex128)
        root = cholesky(matrix)
    if root is None:
        raise InputError("diagonal_loading", "is too small for this nearly singular covariance")
    return Objective(matrix, root), loading, measured


def _rounded_zeros(matrix: Complex, values: Real, vectors: Complex, snapshots: int | None) -> int:
    """How many eigenvalues are zeros: a few at the level of rounding, far below the rest, that are not the noise."""
    count = int(np.sum(np.abs(values) < _SINGLE * values[-1]))
    if not 0 < 2 * count < len(values) or values[0] <= -_SINGLE * values[-1]:
        return 0
    if values[count] <= 30 * abs(values[count - 1]):
        return 0
    # Rounding scatters about zero, and the noise under strong jammers about its own level.
    is_level = count > 1 and values[0] > values[count - 1] / 3
    is_short = not is_level and may_be_few_snapshots(matrix, values[count:], snapshots)
    return count if is_short or is_wiring(vectors[:, :count]) else 0


def _is_single(matrix: Complex) -> bool:
    """Whether a few entries at either corner have no more bits than single precision gives."""
    entries = (*matrix[0, :4].tolist(), *matrix[-1, -4:].tolist())
    return all(math.ldexp(math.frexp(entry.real)[0], _SINGLE_BITS).is_integer() for entry in entries)


def _has_tiny_eigenvalue(matrix: Complex) -> bool:
    lowered = matrix.copy()
    lowered.flat[:: len(matrix) + 1] -= _SINGLE * length(matrix.ravel())
    return cholesky(lowered) is None


def _needed_loading(values: Real) -> float:
    """Zero for a regular spectrum, and otherwise enough that the weights cannot hide in the null space.

    When most eigenvalues are real, the weakest is noise and the load sits 10 dB above it. When few are, they are
    sources, and the load sits 30 dB below the weakest so that its null stays deep.
    """
    rounding = rounding_level(values)
    real = values[values > rounding]
    if len(real) == len(values):
        return 0.0
    holds_noise = 2 * len(real) > len(values)
    wanted = min(_ABOVE_NOISE * real[0], _MOST_LOADING) if holds_noise else _BELOW_SOURCE * real[0]
    return float(max(wanted, rounding, _LEAST_LOADING * values[-1]))
