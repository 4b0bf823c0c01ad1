"""A wideband request's data, in any of its forms, as a covariance per band."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from steadybeam._types import Complex
from steadybeam.errors import InputError, within
from steadybeam.intake.pilots import stands_in
from steadybeam.intake.snapshots import Sums
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.hermitian import hermitian
from steadybeam.request import MOST_SNAPSHOTS, Request, Signal, Subbands
from steadybeam.result import Notice
from steadybeam.sources.noise.independence import independent_share
from steadybeam.wideband.grid import Grid, grid_of
from steadybeam.wideband.transform import Transform

# Complex numbers in all bands' covariances: 1 GB.
MOST_ENTRIES = 1 << 26
# How often independent bins would let a pilot seem to be in a band that lacks it. Overlapping ones do so more often.
_CHANCE = 1e-9
# Fewer samples of a pilot than this match a band's data by chance.
_FEWEST_PILOT_ROWS = 12


class BandData(NamedTuple):
    """In the grid's order. For a time record with pilots, `pilots` are by signal number and then by band,
    and None where they are not heard. A band with one of the `faults` has zeros for data.
    """

    grid: Grid
    covariances: Complex
    snapshot_count: int | None
    snapshots: Sequence[Complex] | None = None
    pilots: dict[int, list[Complex | None]] | None = None
    notices: Sequence[Notice] = ()
    faults: Mapping[int, str] = {}


def band_data(request: Request, subbands: Subbands, channels: int | None) -> BandData:
    """`channels` is the number that the rest of the request implies."""
    if (request.covariance is None) == (request.snapshots is None):
        raise InputError("covariance", "give exactly one of covariance and snapshots")
    if request.excerpt is not None:
        raise InputError("excerpt", "does not apply to a subband design")
    field = "snapshots" if request.covariance is None else "covariance"
    data, faults = _numbers(field, getattr(request, field), gaps.indices(request.disabled_elements), subbands)
    is_record = field == "snapshots" and subbands.frequencies_hz is None
    if is_record and data.shape[2:] == (2,) and not data.imag.any():
        data = data[..., 0] + 1j * data[..., 1]  # I and Q side by side
    is_real = is_record and not data.imag.any()
    if is_record and subbands.real not in (None, is_real):
        raise InputError("subbands.real", f"is {subbands.real}, but the record is {'real' if is_real else 'complex'}")
    carrier = getattr(request.array, "frequency_hz", None)
    carrier = None if carrier is None else checks.positive("array.frequency_hz", carrier)
    with within("subbands"):
        grid = grid_of(subbands, carrier, is_real or bool(subbands.real))
    if grid.sampling and not grid.sampling.is_real and request.array is not None and carrier is None:
        raise InputError("array.frequency_hz", "is needed as the carrier of a complex record")
    if is_record:
        return _of_record(request, grid, data, channels)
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
        covariances = data.transpose(0, 2, 1) @ data.conj() / data.shape[1]
        return BandData(grid, covariances, _independent(data, covariances), list(data), faults=_by_band(faults, grid))
    if request.remove_dc:
        raise InputError("remove_dc", "needs snapshots, not a covariance")
    count = request.snapshot_count
    count = None if count is None else checks.whole("snapshot_count", count, 1, MOST_SNAPSHOTS)
    matrices = np.zeros_like(data)
    for place, matrix in enumerate(data):
        try:
            matrices[place] = hermitian(f"covariance[{place}]", matrix)
        except InputError as error:
            faults[place] = error
    return BandData(grid, matrices[grid.order], count, faults=_by_band(faults, grid))


def _independent(stack: Complex, covariances: Complex) -> int:
    """The snapshots that a typical band is worth. All are sampled alike, so a few of them tell."""
    some = slice(None, None, len(stack) // 5 + 1)
    share = np.median(list(map(independent_share, stack[some], covariances[some])))
    return min(max(round(share * stack.shape[1]), stack.shape[2] + 1), int(stack.shape[1]))


def _by_band(faults: dict[int, InputError], grid: Grid) -> dict[int, str]:
    """What is wrong in most bands is wrong with the request."""
    if 2 * len(faults) > len(grid.order):
        raise next(iter(faults.values()))
    return {band: str(faults[place]) for band, place in enumerate(grid.order.tolist()) if place in faults}


def _numbers(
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


def _of_record(request: Request, grid: Grid, record: Complex, channels: int | None) -> BandData:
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
    pilots = {}
    for number, signal in enumerate(checks.sequence("signals", request.signals, Signal)):
        if signal.pilot is not None:
            pilots[number] = checks.complex_array(f"signals[{number}].pilot", signal.pilot).reshape(-1, 1)
            checks.at_most(f"signals[{number}].pilot", len(pilots[number]), len(record), "samples")
    covered = min(map(len, pilots.values()), default=None)
    transform = Transform(grid, len(record), covered)
    covariances, count = transform.covariances(lambda start, stop: record[start:stop])
    if covered is None:
        return BandData(grid, covariances, count, notices=notices)
    joined = np.hstack([record[:covered], *(pilot[:covered] for pilot in pilots.values())])
    bins, elements = transform.snapshots(lambda start, stop: joined[start:stop], covered), record.shape[1]
    if (fewest := min(map(len, bins))) < _FEWEST_PILOT_ROWS:
        notices += [_too_short(request.signals[number], number, fewest) for number in pilots]
        return BandData(grid, covariances, count, None, {number: [None] * len(bins) for number in pilots}, notices)
    by_band = {number: _heard(bins, elements, column) for column, number in enumerate(pilots, elements)}
    return BandData(grid, covariances, count, [rows[:, :elements] for rows in bins], by_band, notices)


def _too_short(signal: Signal, number: int, rows: int) -> Notice:
    """Raises if the signal cannot do without its pilot."""
    field = f"signals[{number}].pilot"
    cause = (
        f"gives a band only {rows} samples, of the {_FEWEST_PILOT_ROWS} that it needs: lengthen it or use fewer bands"
    )
    if stands_in(signal):
        raise InputError(field, cause)
    return Notice("pilot_not_found", f"{field} was not used, since it {cause}")


def _heard(bins: list[Complex], elements: int, column: int) -> list[Complex | None]:
    """A pilot's bins in the bands that hold it, or in all if none does. A false find would pass an interferer."""

    def is_heard(rows: Complex) -> bool:
        if len(rows) < 2 * elements:
            return True
        pilot = rows[:, column]
        left = pilot - rows[:, :elements] @ np.linalg.lstsq(rows[:, :elements], pilot)[0]
        share = np.vdot(left, left).real / (np.vdot(pilot, pilot).real + 1e-300)
        return bool(pilot.any() and betainc(len(rows) - elements, elements, min(float(share), 1)) < _CHANCE)

    heard = [is_heard(rows) for rows in bins]
    return [rows[:, column] if found or not any(heard) else None for rows, found in zip(bins, heard, strict=True)]


def record_notices(sums: Sums, centred: bool) -> list[Notice]:
    """A time record may well be real."""
    return [notice for notice in sums.notices(centred) if notice.code != "real_snapshots"]
