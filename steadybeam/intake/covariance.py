"""The covariance, made safe to optimise: dead channels out, units out, and loading only where it is singular."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.lapack import ztrcon

from steadybeam._types import Complex, Indices, Real
from steadybeam.errors import InputError
from steadybeam.intake.calibration import rows
from steadybeam.numerics import checks
from steadybeam.numerics.hermitian import ROUNDING, cholesky, hermitian, require_semidefinite, rounding_level
from steadybeam.request import MOST_SNAPSHOTS, Request
from steadybeam.result import Notice
from steadybeam.scene import Conditioned
from steadybeam.solvers.program import Objective

# Shares of the median channel's power, and of the strongest channel's.
_WEAK, _DEAD, _SILENT = 1e-2, 1e-4, 1e-9
# The reciprocal condition number of R's root below which R may be singular. A 70 dB jammer stays above it.
_SUSPECT = 1e-6


def condition(request: Request, elements: int | None) -> Conditioned:
    """`elements` is the size that the rest of the request implies, if it implies one."""
    notices: list[Notice] = []
    count, snapshots = None, None
    if request.snapshot_count is not None:
        count = checks.whole("snapshot_count", request.snapshot_count, 1, MOST_SNAPSHOTS)
    if request.covariance is not None and request.snapshots is None:
        field, matrix = "covariance", hermitian("covariance", request.covariance)
    elif request.snapshots is not None and request.covariance is None:
        snapshots = checks.complex_array("snapshots", request.snapshots)
        snapshots = rows("snapshots", snapshots, elements or snapshots.shape[-1], notices)
        if not snapshots.imag.any():
            message = "the snapshots are real, not complex baseband: if they hold I and Q side by side, combine them"
            notices.append(Notice("real_snapshots", message))
        if count not in (None, len(snapshots)):
            raise InputError("snapshot_count", f"is {count}, but there are {len(snapshots)} snapshots: leave it out")
        field, count, matrix = "snapshots", len(snapshots), snapshots.T @ snapshots.conj() / len(snapshots)
    else:
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    powers = matrix.diagonal().real
    live = _live(field, matrix, powers, request, notices)
    measured = matrix if isinstance(live, slice) else matrix[np.ix_(live, live)]
    level = sum(powers[live].tolist()) / len(measured)
    objective, loading = _load(field, measured * (1 / level), request, notices)
    if count is not None and count < 2 * len(measured):
        message = f"{count} snapshots for {len(measured)} elements: below two per element, expect to lose 3 dB or more"
        notices.append(Notice("few_snapshots", f'{message}, unless the objective is "sinr"'))
    stated = None if isinstance(request.diagonal_loading, str) else loading
    snapshots = None if snapshots is None else snapshots[:, live]
    return Conditioned(len(matrix), live, measured, objective, level, loading, stated, snapshots, count, tuple(notices))


def _indices(given: object) -> list[object]:
    """As over HTTP, None is none and a lone index is a list of one."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    return list(given) if isinstance(given, Iterable) else [] if given is None else [given]


def _live(field: str, matrix: Complex, powers: Real, request: Request, notices: list[Notice]) -> Indices | slice:
    ordered = sorted(powers.tolist())
    disabled = _indices(request.disabled_elements)
    if not disabled and ordered[0] > max(_WEAK * ordered[-1], 1e-250):
        return slice(None)
    if ordered[0] < -ROUNDING * ordered[-1]:
        raise InputError(field, f"is not positive semidefinite: diagonal entry {powers.argmin()} is negative")
    enabled = np.ones(len(powers), bool)
    for position, index in enumerate(disabled):
        enabled[checks.whole(f"disabled_elements[{position}]", index, 0, len(powers) - 1)] = False
    if not enabled.any():
        raise InputError("disabled_elements", "leaves no element")
    strongest = powers[enabled].max()
    if strongest <= 1e-250:
        raise InputError(field, "is all zero: the frame holds no signal and no noise")
    typical = np.median(powers[enabled & (powers > _SILENT * strongest)])
    dead = enabled & (powers <= max(_DEAD * typical, _SILENT * strongest))
    if dead.any():
        if np.abs(matrix[np.ix_(dead, enabled)]).max() > 2 * np.sqrt(_DEAD) * strongest:
            raise InputError(field, "is not positive semidefinite: a channel without power correlates with another")
        message = f"elements {np.flatnonzero(dead).tolist()} carry almost no power, so their weights are zero"
        notices.append(Notice("dead_channel", message))
    weak = enabled & ~dead & (powers < _WEAK * typical)
    if weak.any():
        message = (
            f"elements {np.flatnonzero(weak).tolist()} are more than 20 dB below the median and will draw weight "
            "for being quiet; if they are faulty, list them in disabled_elements"
        )
        notices.append(Notice("weak_channel", message))
    return np.flatnonzero(enabled & ~dead)


def _load(field: str, matrix: Complex, request: Request, notices: list[Notice]) -> tuple[Objective, float]:
    """Load a matrix whose diagonal averages 1."""
    setting = request.diagonal_loading
    automatic = isinstance(setting, str)
    if isinstance(setting, str) and checks.keyword(setting) != "auto":
        raise InputError("diagonal_loading", 'must be a number or "auto"')
    loading = 0.0 if automatic else checks.number("diagonal_loading", setting, 0, 1e12)
    root = cholesky(matrix)
    if root is None or ztrcon(root.T, uplo="L")[0] < _SUSPECT:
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
        matrix = (matrix + loading * np.eye(len(matrix))) / (1 + loading)
        root = cholesky(matrix)
    if root is None:
        raise InputError("diagonal_loading", "is too small for this nearly singular covariance")
    return Objective(matrix, root), loading


def _needed_loading(values: Real) -> float:
    """Zero for a regular spectrum, and otherwise enough that the weights cannot hide in the null space.

    When most eigenvalues are real, the weakest is noise and the load sits 10 dB above it. When few are, they are
    sources, and the load sits 30 dB below the weakest so that its null stays deep.
    """
    rounding = rounding_level(values)
    real = values[values > rounding]
    if len(real) == len(values):
        return 0.0
    wanted = min(10 * real[0], 0.1) if 2 * len(real) > len(values) else 1e-3 * real[0]
    return float(max(wanted, rounding, 1e-10 * values[-1]))
