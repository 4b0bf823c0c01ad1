"""A wideband request's data, in any of its forms, as a covariance per band."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import Pilot
from steadybeam.data.sampling import check_snapshot_count
from steadybeam.data.snapshots import Sums
from steadybeam.errors import InputError, within
from steadybeam.estimation.pilots.intake import SHORTEST
from steadybeam.modes.wideband.bundles import estimate_phase_slope, group_bands, stack_pilots
from steadybeam.modes.wideband.grid import Grid, lay_bands
from steadybeam.modes.wideband.record_pilots import split_pilots
from steadybeam.modes.wideband.sound import choose_sound_bands
from steadybeam.modes.wideband.transform import Transform
from steadybeam.noise.independence import estimate_independent_share
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.hermitian import check_hermitian
from steadybeam.request import Request, Signal, Subbands
from steadybeam.result import Notice, PilotReport

# Complex numbers in all bands' covariances: 1 GB.
MOST_ENTRIES = 1 << 26


class BandData(NamedTuple):
    """In the grid's order. `pilots` are by signal number and then by band, and None where they are not heard.

    A band with one of the `faults` has zeros for data. `record` is a time record, or an excerpt of one. `places` are
    where its pilots were found.
    """

    grid: Grid
    covariances: Complex
    snapshot_count: int | None
    snapshots: Sequence[Complex] | None = None
    pilots: dict[int, list[Pilot | None]] | None = None
    notices: Sequence[Notice] = ()
    faults: Mapping[int, str] = {}
    record: Complex | None = None
    places: Mapping[int, PilotReport] = {}


def split_into_bands(request: Request, subbands: Subbands, channels: int | None) -> BandData:
    """`channels` is the number that the rest of the request implies."""
    if (request.covariance is None) == (request.snapshots is None):
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    if request.excerpt is not None and (request.covariance is None or subbands.frequencies_hz is not None):
        raise InputError("excerpt", "goes with the covariances of a time record's bands")
    field = "snapshots" if request.covariance is None else "covariance"
    data, faults = _check_numbers(field, getattr(request, field), gaps.indices(request.disabled_elements), subbands)
    is_record = field == "snapshots" and subbands.frequencies_hz is None
    if is_record and data.shape[2:] == (2,) and not data.imag.any():
        data = data[..., 0] + 1j * data[..., 1]  # I and Q side by side
    if is_record:
        is_real, speed, notices = (
            not data.imag.any(),
            getattr(request.array, "propagation_speed_m_s", None),
            list[Notice](),
        )
        with within("subbands"):
            if is_real and data.ndim == 2:
                subbands, notices = choose_sound_bands(subbands, speed, max(data.shape), min(data.shape))
        read = _read_record(request, _check_grid(request, subbands, is_real), data, channels)
        return read._replace(notices=[*notices, *read.notices])
    grid = _check_grid(request, subbands, None)
    bands = len(grid.order)
    if data.ndim != 3 or len(data) != bands or (field == "covariance" and data.shape[1] != data.shape[2]):
        shape = f"{bands} × {'K' if field == 'snapshots' else 'M'} × M"
        raise InputError(field, f"must be {shape}, a matrix per band, but has shape {checks.shape_of(data)}")
    if channels not in (None, data.shape[2]):
        raise InputError(field, f"must have {channels} columns, one per element, but has shape {checks.shape_of(data)}")
    checks.at_most(field, bands * data.shape[2] ** 2, MOST_ENTRIES, "numbers in its bands' covariances")
    if field == "snapshots":
        if request.snapshot_count not in (None, data.shape[1]):
            raise InputError("snapshot_count", f"differs from the {data.shape[1]} snapshots: leave it out")
        data = data[grid.order] - (data.mean(axis=1, keepdims=True)[grid.order] if request.remove_dc else 0)
        return _read_stack(request, grid, data)._replace(faults=_order_faults(faults, grid))
    return _read_covariances(request, subbands, grid, data, faults)


def _check_grid(request: Request, subbands: Subbands, is_real: bool | None) -> Grid:
    """`is_real` is what a time record shows. Data in bands does not show it."""
    if is_real is not None and subbands.real not in (None, is_real):
        raise InputError("subbands.real", f"is {subbands.real}, but the record is {'real' if is_real else 'complex'}")
    carrier = getattr(request.array, "frequency_hz", None)
    carrier = None if carrier is None else checks.positive("array.frequency_hz", carrier)
    with within("subbands"):
        grid = lay_bands(subbands, carrier, is_real or bool(subbands.real))
    if grid.sampling and not grid.sampling.is_real and request.array is not None and carrier is None:
        raise InputError("array.frequency_hz", "is needed as the carrier of a complex record")
    return grid


def _read_covariances(
    request: Request, subbands: Subbands, grid: Grid, data: Complex, faults: dict[int, InputError]
) -> BandData:
    if request.remove_dc:
        raise InputError("remove_dc", "needs snapshots, not a covariance")
    count = check_snapshot_count(request.snapshot_count)
    matrices = np.zeros_like(data)
    for place, matrix in enumerate(data):
        try:
            matrices[place] = check_hermitian(f"covariance[{place}]", matrix)
        except InputError as error:
            faults[place] = error
    check_delays(grid, data.shape[2])
    if grid.delays is not None:
        matrices *= (turns := grid.alignment())[:, :, None] * turns.conj()[:, None]
    excerpt = None
    if request.excerpt is not None:
        excerpt = _check_numbers("excerpt", request.excerpt, gaps.indices(request.disabled_elements), subbands)[0]
        if excerpt.shape[1:] != data.shape[2:]:
            raise InputError("excerpt", f"must be K × {data.shape[2]}, not {checks.shape_of(excerpt)}")
    pooled = _pool_bundles(matrices[grid.order], grid.bundle)
    return BandData(grid, pooled, count and count * grid.bundle, faults=_order_faults(faults, grid), record=excerpt)


def check_delays(grid: Grid, channels: int) -> None:
    if grid.delays is not None and len(grid.delays) != channels:
        raise InputError("subbands.channel_delays", f"has {len(grid.delays)} delays for {channels} channels")


def _pool_bundles(covariances: Complex, bundle: int) -> Complex:
    if bundle == 1:
        return covariances
    groups = group_bands(len(covariances), bundle)
    means = {group.start: covariances[group].mean(axis=0) for group in groups[::bundle]}
    return np.array([means[group.start] for group in groups])


def _read_stack(request: Request, grid: Grid, stack: Complex) -> BandData:
    covariances, groups = stack.transpose(0, 2, 1) @ stack.conj() / stack.shape[1], group_bands(len(stack), grid.bundle)
    signals, pilots = checks.sequence("signals", request.signals, Signal), dict[int, list[Pilot | None]]()
    for number, parts in stack_pilots(signals, *stack.shape[:2]).items():
        samples, known = parts[0][grid.order], parts[1][grid.order]
        checks.at_most("subbands.bundle", samples.size * grid.bundle, MOST_ENTRIES, "samples in its bands' pilots")
        if max(known[group].sum() for group in groups) < SHORTEST:
            cure = "pool neighbouring bands with subbands.bundle"
            raise InputError(f"signals[{number}].pilot", f"has under {SHORTEST} known samples in each band: {cure}")
        slopes = {
            g.start: estimate_phase_slope(stack[g], samples[g]) if grid.bundle > 1 else 0
            for g in groups[:: grid.bundle]
        }
        pilots[number] = []
        for band, group in enumerate(groups):
            turns = np.exp(1j * slopes[group.start] * np.arange(group.start - band, group.stop - band))
            heard = Pilot((samples[group] * turns[:, None]).ravel(), known[group].ravel())
            pilots[number].append(heard if heard.known.sum() >= SHORTEST else None)
    rows = [stack[group].reshape(-1, stack.shape[2]) for group in groups]
    count = _count_independent(stack, covariances) * grid.bundle
    return BandData(grid, _pool_bundles(covariances, grid.bundle), count, rows, pilots)


def _count_independent(stack: Complex, covariances: Complex) -> int:
    """The snapshots that a typical band is worth. All are sampled alike, so a few of them tell."""
    some = slice(None, None, len(stack) // 5 + 1)
    share = np.median(list(map(estimate_independent_share, stack[some], covariances[some])))
    return min(max(round(share * stack.shape[1]), stack.shape[2] + 1), int(stack.shape[1]))


def _order_faults(faults: dict[int, InputError], grid: Grid) -> dict[int, str]:
    """What is wrong in most bands is wrong with the request."""
    if 2 * len(faults) > len(grid.order):
        raise next(iter(faults.values()))
    return {band: str(faults[place]) for band, place in enumerate(grid.order.tolist()) if place in faults}


def _check_numbers(
    field: str, value: Any, disabled: list[object], subbands: Subbands
) -> tuple[Complex, dict[int, InputError]]:
    """Also the bands of a stack that are not finite. A disabled element's entries may be anything."""
    faults = {}
    if isinstance(value, np.ndarray) and value.ndim > 1 and value.dtype.kind in "fc" and not np.ma.is_masked(value):
        if disabled:
            off = np.array([index in disabled for index in range(value.shape[-1])])
            value = np.where(
                off | off[:, None] if field == "covariance" and value.shape[-2] == len(off) else off, 0, value
            )
        if (
            value.ndim == 3
            and subbands.frequencies_hz is not None
            and not (finite := np.isfinite(value).all(axis=(1, 2))).all()
        ):
            faults = {
                place: InputError(f"{field}[{place}]", "must be finite") for place in np.flatnonzero(~finite).tolist()
            }
            value = np.where(finite[:, None, None], value, 0)
    return checks.complex_array(field, value), faults


def _read_record(request: Request, grid: Grid, record: Complex, channels: int | None) -> BandData:
    notices = []
    if record.ndim == 2 and record.shape[1] != channels == record.shape[0]:
        record = np.ascontiguousarray(record.T)
        notices.append(Notice("transposed", "each column of the record was read as one sample (no conjugate)"))
    if record.ndim != 2 or channels not in (None, record.shape[1]):
        raise InputError("snapshots", f"must be a time record, K × {channels or 'M'}, not {checks.shape_of(record)}")
    if request.snapshot_count is not None:
        raise InputError("snapshot_count", "does not go with a time record: leave it out")
    checks.at_most(
        "snapshots", len(grid.order) * record.shape[1] ** 2, MOST_ENTRIES, "numbers in its bands' covariances"
    )
    sums = Sums(record.shape[1])
    sums.add(record)
    notices += record_notices(sums, request.remove_dc)
    record = record - sums.mean if request.remove_dc else record
    check_delays(grid, record.shape[1])
    found = split_pilots(checks.sequence("signals", request.signals, Signal), grid, record, notices)
    covariances, count = Transform(grid, len(record), found.covered).covariances(lambda start, stop: record[start:stop])
    return BandData(grid, covariances, count, found.snapshots, found.pilots, notices, {}, record, found.places)


def record_notices(sums: Sums, centred: bool) -> list[Notice]:
    """A time record may well be real, or silent for a while."""
    return [notice for notice in sums.notices(centred) if notice.code not in ("real_snapshots", "data_left_out")]
