"""The covariance, made safe to optimise: dead channels out, units out, and loading only where it is singular."""

import numpy as np
from scipy.linalg.lapack import ztrcon

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.intake.calibration import rows
from steadybeam.intake.channels import live_channels
from steadybeam.intake.snapshots import Sums
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.hermitian import cholesky, hermitian, require_semidefinite, rounding_level
from steadybeam.request import MOST_SNAPSHOTS, Request
from steadybeam.result import Notice
from steadybeam.scene import Conditioned
from steadybeam.solvers.program import Objective

# The reciprocal condition number of R's root below which R may be singular. A 70 dB jammer stays above it.
_SUSPECT, _SUSPECT_IN_SINGLE = 1e-6, 2e-3
# Single precision's rounding, as a share of the largest eigenvalue, and its 24 bits with some for taking a mean.
_SINGLE, _SINGLE_BITS = 1e-6, 30
# Automatic loading: against the weakest real eigenvalue; at most, of the mean diagonal; and at least, of the largest.
_ABOVE_NOISE, _BELOW_SOURCE, _MOST_LOADING, _LEAST_LOADING = 10, 1e-3, 0.1, 1e-10


def condition(request: Request, elements: int | None) -> Conditioned:
    """`elements` is the size that the rest of the request implies, if it implies one."""
    notices: list[Notice] = []
    count, snapshots, disabled = None, None, gaps.indices(request.disabled_elements)
    if request.snapshot_count is not None:
        count = checks.whole("snapshot_count", request.snapshot_count, 1, MOST_SNAPSHOTS)
    if request.covariance is not None and request.snapshots is None:
        if request.remove_dc:
            raise InputError("remove_dc", "needs snapshots, not a covariance")
        given = gaps.closed("covariance", request.covariance, disabled)
        field, matrix = "covariance", hermitian("covariance", given)
    elif request.snapshots is not None and request.covariance is None:
        if np.ma.is_masked(request.snapshots) and any(
            getattr(s, "pilot", None) is not None for s in gaps.indices(request.signals)
        ):
            raise InputError("snapshots", "has masked rows, so a pilot cannot be lined up: remove them from both")
        snapshots = checks.complex_array("snapshots", gaps.closed("snapshots", request.snapshots, disabled))
        snapshots = rows("snapshots", snapshots, elements or snapshots.shape[-1], notices)
        if count not in (None, len(snapshots)):
            raise InputError("snapshot_count", f"is {count}, but there are {len(snapshots)} snapshots: leave it out")
        sums = Sums(snapshots.shape[1])
        sums.add(snapshots)
        notices += sums.notices(request.remove_dc)
        snapshots = snapshots - sums.mean if request.remove_dc else snapshots
        field, count, matrix = "snapshots", len(snapshots), sums.covariance(request.remove_dc)
    else:
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    powers = matrix.diagonal().real
    live, weak = live_channels(field, matrix, disabled, notices)
    measured = matrix if isinstance(live, slice) else matrix[np.ix_(live, live)]
    level = sum(powers[live].tolist()) / len(measured)
    objective, loading, measured = _load(field, measured, level, request, notices)
    if count is not None and count < 2 * len(measured):
        message = f"{count} snapshots for {len(measured)} elements: below two per element, expect to lose 3 dB or more"
        notices.append(Notice("few_snapshots", f'{message}, unless the objective is "sinr"'))
    stated = None if isinstance(request.diagonal_loading, str) else loading
    snapshots = None if snapshots is None else snapshots[:, live]
    return Conditioned(
        len(matrix),
        live,
        measured,
        objective,
        level,
        loading,
        stated,
        snapshots,
        count,
        powers,
        weak,
        tuple(notices),
        {},
    )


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
    spread = 0.0 if root is None else ztrcon(root.T, uplo="L")[0]
    if spread < _SUSPECT_IN_SINGLE and _is_single(measured):
        values, vectors = np.linalg.eigh(matrix)
        # A few eigenvalues at the level of rounding, far below all the rest, are zeros.
        count = int(np.sum(np.abs(values) < _SINGLE * values[-1]))
        if (
            0 < 2 * count < len(values)
            and values[0] > -_SINGLE * values[-1]
            and values[count] > 30 * abs(values[count - 1])
        ):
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


def _is_single(matrix: Complex) -> bool:
    """Whether hardly any entry has more bits than single precision gives."""
    bits = np.ldexp(np.frexp(matrix.real)[0], _SINGLE_BITS)
    return bool(np.mean(bits == np.rint(bits)) > 0.95)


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
