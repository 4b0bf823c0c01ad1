"""A signal's calibration rows as mismatch, without those that hold only noise."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.arrays.channels import Channels
from steadybeam.data.rows import check_rows
from steadybeam.errors import InputError
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.quantiles import median, quantile
from steadybeam.request import Calibration
from steadybeam.result import Notice

ALIGNMENTS = ("phase", "gain_and_phase", "none")
# A share of the median capture's energy, and a multiple of the usual error.
_SILENT, _FAR = 0.25, 3.0


def check_calibration(
    calibration: Calibration, steering: Complex, channels: Channels, notices: list[Notice], where: str
) -> tuple[Complex, Complex | None, dict[int, int]]:
    """The calibration and validation rows as mismatch δ on the live channels, which `steering` covers.

    Last come the outlying calibration rows: for each one's place, its number as the caller counts.
    """
    measured = calibration.measured_vectors is not None
    data = calibration.measured_vectors if measured else calibration.mismatch_samples
    if data is None or (measured and calibration.mismatch_samples is not None):
        raise InputError("mismatch_samples", "give exactly one of mismatch_samples and measured_vectors")
    align = checks.choice("align", calibration.align or ("phase" if measured else "none"), ALIGNMENTS)
    if not measured and align != "none":
        raise InputError("align", "applies to measured_vectors only")

    def read(field: str, value: ArrayLike) -> tuple[Complex, Indices]:
        rows = check_rows(field, gaps.close_gaps(field, value, channels.unused), channels.total, notices, where)
        rows = np.ascontiguousarray(rows[:, channels.live])
        silent = _find_silent_rows(rows, steering) if align == "gain_and_phase" else np.zeros(len(rows), bool)
        if silent.any():
            message = f"rows {checks.format_list(np.flatnonzero(silent))} hold only noise and were left out"
            notices.append(Notice("silent_calibration", f"{where}{field}: {message}"))
            rows = rows[~silent]
        along, likeness = _project_rows(rows, steering)
        size, alike = median(np.abs(along)), median(likeness)
        if not measured and alike > 0.5 and size > 0.7:
            raise InputError(field, _LOOK_MEASURED)
        if suspicion := _suspect_rows(measured, align, size, alike, len(steering)):
            notices.append(Notice("suspect_calibration", f"{where}{field} {suspicion}"))
        if align != "none":
            if likeness.min() < 1e-18:
                cause = f"row {likeness.argmin()} holds nothing of the steering vector and cannot be aligned"
                raise InputError(field, cause)
            rows = rows / (along / np.abs(along) if align == "phase" else along)[:, None]
        return rows - steering if measured else rows, np.flatnonzero(~silent)

    samples, numbers = read("measured_vectors" if measured else "mismatch_samples", data)
    validation = None if calibration.validation is None else read("validation", calibration.validation)[0]
    outlying = np.flatnonzero(_find_outlying_rows(samples))
    return samples, validation, {int(place): int(numbers[place]) for place in outlying}


def _project_rows(rows: Complex, steering: Complex) -> tuple[Complex, Real]:
    """Each row's least-squares multiple of the steering vector, and the share of its energy that this holds."""
    energy = np.vdot(steering, steering).real
    along = rows @ steering.conj() / energy
    return along, np.abs(along) ** 2 * energy / np.maximum(np.vecdot(rows, rows).real, 1e-300)


def _suspect_rows(measured: bool, align: str, size: float, alike: float, elements: int) -> str | None:
    """Why rows whose projections have this median `size`, and hold this share of them, may be of another kind."""
    if not measured:
        return _LOOK_MEASURED if alike > 0.8 and elements > 3 else None
    if alike < 0.4:
        return _LOOK_FOREIGN
    if align != "gain_and_phase" and not 0.7 < size < 1.4:
        return f'are {size:.3g} times the steering vector; if their gain is arbitrary, set align "gain_and_phase"'
    return None


def _find_silent_rows(captures: Complex, steering: Complex) -> Flags:
    """Captures that are much less like the steering vector than most: weak ones, or any that hardly resemble it.

    Where the gain is arbitrary these are no fades but misses, and aligning one would blow its noise up.
    """
    energy = np.sum(np.abs(captures) ** 2, axis=1)
    along = np.abs(captures @ steering.conj()) ** 2 / np.vdot(steering, steering).real
    error = (energy - along) / np.maximum(along, 1e-300) + (along == 0) * 1e300
    usual, weak = np.median(error), energy < _SILENT * np.median(energy)
    return np.asarray((weak & (error > _FAR * usual)) | (error > max(_FAR**3 * usual, 0.5)))


def _find_outlying_rows(samples: Complex) -> Flags:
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
