"""Snapshots and calibration data, whichever way round they come."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.quantiles import median, quantile
from steadybeam.request import Calibration
from steadybeam.result import Notice

ALIGNMENTS = ("phase", "gain_and_phase", "none")
# A share of the median capture's energy, and a multiple of the usual error.
_SILENT, _FAR = 0.25, 3.0


def rows(field: str, value: ArrayLike, elements: int, notices: list[Notice], where: str = "") -> Complex:
    """An array (n, M). One given as M × n is transposed, with a notice."""
    array = checks.complex_array(field, value)
    if array.ndim == 1:
        array = array[:, None] if elements == 1 else array[None]
    if array.ndim != 2 or elements not in array.shape:
        raise InputError(
            field, f"must have {elements} columns, one per element, but has shape {checks.shape_of(array)}"
        )
    if array.shape[1] == elements:
        return array
    message = f"{where}{field} came as {checks.shape_of(array)}, so each column was read as one capture (no conjugate)"
    notices.append(Notice("transposed", message))
    return np.ascontiguousarray(array.T)


def mismatch(
    calibration: Calibration, steering: Complex, elements: int, live: Indices | slice, notices: list[Notice], where: str
) -> tuple[Complex, Complex | None, dict[int, int]]:
    """The calibration and validation rows as mismatch δ on the live elements, which `steering` covers.

    Last come the outlying calibration rows: for each one's place, its number as the caller counts.
    """
    measured = calibration.measured_vectors is not None
    data = calibration.measured_vectors if measured else calibration.mismatch_samples
    if data is None or (measured and calibration.mismatch_samples is not None):
        raise InputError("mismatch_samples", "give exactly one of mismatch_samples and measured_vectors")
    align = checks.choice("align", calibration.align or ("phase" if measured else "none"), ALIGNMENTS)
    if not measured and align != "none":
        raise InputError("align", "applies to measured_vectors only")

    unused = [] if isinstance(live, slice) else sorted(set(range(elements)) - set(live.tolist()))

    def read(field: str, value: ArrayLike) -> tuple[Complex, Indices]:
        captures = rows(field, gaps.closed(field, value, unused), elements, notices, where)[:, live]
        captures = np.ascontiguousarray(captures)
        silent = _silent(captures, steering) if align == "gain_and_phase" else np.zeros(len(captures), bool)
        if silent.any():
            message = f"{where}{field}: rows {checks.listed(np.flatnonzero(silent))} hold only noise and were left out"
            notices.append(Notice("silent_calibration", message))
        return convert(field, captures[~silent] if silent.any() else captures), np.flatnonzero(~silent)

    def convert(field: str, captures: Complex) -> Complex:
        # Each capture's least-squares multiple of the steering vector, and the share of its energy that this holds.
        energy = np.vdot(steering, steering).real
        along = captures @ steering.conj() / energy
        likeness = np.abs(along) ** 2 * energy / np.maximum(np.vecdot(captures, captures).real, 1e-300)
        size, alike = median(np.abs(along)), median(likeness)
        if not measured:
            if alike > 0.5 and size > 0.7:
                raise InputError(field, _LOOK_MEASURED)
            if alike > 0.8 and len(steering) > 3:
                notices.append(Notice("suspect_calibration", f"{where}{field} {_LOOK_MEASURED}"))
            return captures
        if alike < 0.4:
            notices.append(Notice("suspect_calibration", f"{where}{field} {_LOOK_FOREIGN}"))
        elif align != "gain_and_phase" and not 0.7 < size < 1.4:
            message = (
                f'are {size:.3g} times the steering vector; if their gain is arbitrary, set align "gain_and_phase"'
            )
            notices.append(Notice("suspect_calibration", f"{where}{field} {message}"))
        if align == "none":
            return captures - steering
        if likeness.min() < 1e-18:
            raise InputError(
                field, f"row {likeness.argmin()} holds nothing of the steering vector and cannot be aligned"
            )
        aligned: Complex = captures / (along / np.abs(along) if align == "phase" else along)[:, None]
        return aligned - steering

    samples, numbers = read("measured_vectors" if measured else "mismatch_samples", data)
    validation = None if calibration.validation is None else read("validation", calibration.validation)[0]
    return samples, validation, {int(place): int(numbers[place]) for place in np.flatnonzero(_outlying(samples))}


def _silent(captures: Complex, steering: Complex) -> Flags:
    """Captures that are much less like the steering vector than most: weak ones, or any that hardly resemble it.

    Where the gain is arbitrary these are no fades but misses, and aligning one would blow its noise up.
    """
    energy = np.sum(np.abs(captures) ** 2, axis=1)
    along = np.abs(captures @ steering.conj()) ** 2 / np.vdot(steering, steering).real
    error = (energy - along) / np.maximum(along, 1e-300) + (along == 0) * 1e300
    usual, weak = np.median(error), energy < _SILENT * np.median(energy)
    return np.asarray((weak & (error > _FAR * usual)) | (error > max(_FAR**3 * usual, 0.5)))


def _outlying(samples: Complex) -> Flags:
    """Rows much further from the centre than three quarters of the rows are."""

    def distances(core: Complex) -> Real:
        centred = samples - core.sum(axis=0) / len(core)
        return np.asarray(np.sqrt(np.vecdot(centred, centred).real))

    distance = distances(samples)
    distance = distances(samples[distance <= median(distance)])
    return distance > _FAR * quantile(distance, 0.75)


_LOOK_MEASURED = (
    "resemble the steering vector itself, so they look like measured vectors (â + δ) and not mismatch (δ): "
    "if so, pass them as measured_vectors"
)
_LOOK_FOREIGN = (
    "hardly resemble the steering vector: check for mismatch_samples passed as measured_vectors, "
    "another direction, or the opposite sign convention"
)
