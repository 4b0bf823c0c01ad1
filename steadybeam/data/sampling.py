"""A request's data as a `SampleCovariance`: dead channels out, units out, and loading only where it is singular."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex
from steadybeam.data.channels import find_live_channels
from steadybeam.data.covariance import SampleCovariance
from steadybeam.data.loading import load_covariance
from steadybeam.data.rows import check_rows
from steadybeam.data.snapshots import Sums
from steadybeam.errors import InputError
from steadybeam.noise.independence import estimate_independent_share
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.hermitian import (
    check_hermitian,
)
from steadybeam.request import MOST_SNAPSHOTS, Request
from steadybeam.result import Notice


class Sample(NamedTuple):
    """A request's data as a Hermitian matrix. `field` is where it came from.

    `snapshot_count` counts independent snapshots, and each row of `snapshots` is worth `independence` of them.
    """

    field: str
    matrix: Complex
    snapshot_count: int | None
    snapshots: Complex | None
    notices: list[Notice]
    independence: float = 1.0


def sample_covariance(request: Request, elements: int | None) -> SampleCovariance:
    """R = Σ x xᴴ / K from the request's snapshots (K, M), or its covariance (M, M), checked and conditioned.

    `elements` is the M that the rest of the request implies, if it implies one.
    """
    return condition_sample(read_sample(request, request.covariance, request.snapshots, elements), request)


def read_sample(
    request: Request, covariance: ArrayLike | None, given: ArrayLike | None, elements: int | None
) -> Sample:
    """The covariance or the `given` snapshots, under the request's settings."""
    count, disabled = check_snapshot_count(request.snapshot_count), gaps.indices(request.disabled_elements)
    notices: list[Notice] = []
    if (covariance is None) == (given is None):
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    if given is None:
        if request.remove_dc:
            raise InputError("remove_dc", "needs snapshots, not a covariance")
        matrix = check_hermitian("covariance", gaps.close_gaps("covariance", covariance, disabled))
        if request.excerpt is None:
            return Sample("covariance", matrix, count, None, notices)
        excerpt = checks.complex_array("excerpt", gaps.close_gaps("excerpt", request.excerpt, disabled))
        excerpt = check_rows("excerpt", excerpt, len(matrix), notices)
        share = estimate_independent_share(excerpt, excerpt.T @ excerpt.conj() / len(excerpt))
        return Sample("covariance", matrix, count, excerpt, notices, share)
    if request.excerpt is not None:
        raise InputError("excerpt", "goes with a covariance, not with snapshots")
    if np.ma.is_masked(given) and any(getattr(s, "pilot", None) is not None for s in gaps.indices(request.signals)):
        raise InputError("snapshots", "has masked rows, so a pilot cannot be lined up: remove them from both")
    snapshots = checks.complex_array("snapshots", gaps.close_gaps("snapshots", given, disabled))
    snapshots = check_rows("snapshots", snapshots, elements or snapshots.shape[-1], notices)
    if count not in (None, len(snapshots)):
        raise InputError("snapshot_count", f"is {count}, but there are {len(snapshots)} snapshots: leave it out")
    sums = Sums(snapshots.shape[1])
    sums.add(snapshots)
    notices += sums.notices(request.remove_dc)
    snapshots = snapshots - sums.mean if request.remove_dc else snapshots
    count = sums.independent
    return Sample("snapshots", sums.covariance(request.remove_dc), count, snapshots, notices, count / sums.count)


def condition_sample(sample: Sample, request: Request) -> SampleCovariance:
    """Leave out the dead and the disabled channels, and factor what remains."""
    (field, matrix, count, snapshots, _, independence), notices = sample, list(sample.notices)
    powers, setting = matrix.diagonal().real, request.diagonal_loading
    channels, weak = find_live_channels(field, matrix, gaps.indices(request.disabled_elements), notices)
    live = channels.live
    matrix = matrix if isinstance(live, slice) else matrix[np.ix_(live, live)]
    level = sum(powers[live].tolist()) / len(matrix)
    cost, loading, matrix = load_covariance(field, matrix, level, setting, request.snapshot_count, notices)
    if count is not None and count < 2 * len(matrix):
        message = f"{count} independent snapshots for {len(matrix)} elements: below two per element, expect to lose"
        notices.append(Notice("few_snapshots", f'{message} 3 dB or more, unless the objective is "sinr"'))
    return SampleCovariance(
        channels, matrix, level, cost, powers, weak, loading, None if isinstance(setting, str) else loading, count,
        None if snapshots is None else snapshots[:, live], independence, notices=tuple(notices),
    )  # fmt: skip


def check_snapshot_count(count: int | None) -> int | None:
    return None if count is None else checks.whole("snapshot_count", count, 1, MOST_SNAPSHOTS)
