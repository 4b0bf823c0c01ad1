"""A calibration's request, checked: each measurement as the vector of a plane wave."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags, Indices, Real
from steadybeam.arrays.calibrated.array import CalibratedArray
from steadybeam.arrays.calibrated.basis import Drawing, locate_channels
from steadybeam.arrays.calibrated.storage import MOST_MEASUREMENTS
from steadybeam.arrays.geometry import Array, MeasuredArray, build_manifold
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.data.sampling import read_sample
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks
from steadybeam.numerics.chance import OVERLAP
from steadybeam.numerics.hermitian import require_semidefinite
from steadybeam.request import Measurement, Request
from steadybeam.result import Notice
from steadybeam.specification.places import check_elevation

MOST_CONDITIONS = 64
# Directions this close, about 0.2°, are one: a turntable's jitter does not make a new one.
_SAME_DIRECTION = 4e-3


class Beacons(NamedTuple):
    """N measurements.

    Attributes:
        numbers: their places in the request.
        vectors: (N, M), at a mean power of 1.
        points: a unit vector and a frequency each, (N, 4). The frequency is 0 if none is stated.
        noises: the variance of each one's entries, as far as its own data shows it.
        conditions, directions: numbered from 0.
    """

    numbers: Indices
    vectors: Complex
    points: Real
    noises: Real
    conditions: Indices
    directions: Indices

    def select(self, kept: Flags) -> "Beacons":
        *rest, conditions, directions = (values[kept] for values in self)
        return Beacons._make([*rest, *(np.unique(each, return_inverse=True)[1] for each in (conditions, directions))])


class CalibrationPlan(NamedTuple):
    """`array` is the request's, with a frequency if any is known."""

    array: Array
    beacons: Beacons
    notices: tuple[Notice, ...]


def plan_calibration(array: Array, measurements: Sequence[Measurement]) -> CalibrationPlan:
    """Raises `InputError` for anything that is wrong before the fit."""
    if not (measurements := checks.sequence("measurements", measurements, Measurement)):
        raise InputError("measurements", "give at least one")
    checks.at_most("measurements", len(measurements), MOST_MEASUREMENTS, "measurements")
    array, frequencies = _settle_frequencies(checks.require_type("array", array, Array), measurements)
    with within("array"):
        if (channels := build_manifold(array).channels) < 2:
            raise InputError("", "has one channel, and a calibration compares at least two")
    drawing, rows, notices = Drawing(array, np.arange(channels), np.ones(3)), [], list[Notice]()
    for number, (each, frequency) in enumerate(zip(measurements, frequencies, strict=True)):
        with within(f"measurements[{number}]"):
            manifold = drawing.manifold(frequency)
            vector, noise = _read_vector(each, channels, notices)
            towards, curvature = _read_place(each, manifold)
        rows.append((vector / curvature, [*towards, frequency], noise))
    vectors, points, noises = map(np.array, zip(*rows, strict=True))
    labels, conditions = np.unique([str(each.condition) for each in measurements], return_inverse=True)
    checks.at_most("measurements", len(labels), MOST_CONDITIONS, "conditions")
    vectors = normalise_rows(vectors / np.abs(vectors).max(axis=1, keepdims=True))
    beacons = Beacons(np.arange(len(rows)), vectors, points, noises, conditions, _number_directions(points[:, :3]))
    return CalibrationPlan(array, beacons, tuple({notice.code: notice for notice in notices}.values()))


def normalise_rows(rows: Complex) -> Complex:
    """At a mean power of 1."""
    return np.asarray(rows / np.sqrt(np.mean(np.abs(rows) ** 2, axis=-1, keepdims=True) + 1e-300))


def measure_errors(first: Complex, second: Complex) -> Real:
    """1 − coherence², row by row."""
    overlaps = np.abs(np.vecdot(normalise_rows(first), normalise_rows(second))) / first.shape[-1]
    return np.asarray(np.maximum(1 - overlaps**2, 1e-15))


def _settle_frequencies(array: Array, measurements: Sequence[Measurement]) -> tuple[Array, list[float]]:
    stated = [
        None
        if each.frequency_hz is None
        else checks.positive(f"measurements[{n}].frequency_hz", each.frequency_hz, 1e18)
        for n, each in enumerate(measurements)
    ]
    known = sorted({frequency for frequency in stated if frequency})
    if array.frequency_hz is None and known:
        is_scaled = any(name.endswith("_wavelengths") and value is not None for name, value in vars(array).items())
        if known[1:] and (is_scaled or None in stated or isinstance(array, MeasuredArray | CalibratedArray)):
            raise InputError("array.frequency_hz", "is needed, since the measurements differ in frequency")
        array = replace(array, frequency_hz=known[len(known) // 2])
    own = 0.0 if array.frequency_hz is None else checks.positive("array.frequency_hz", array.frequency_hz, 1e18)
    return array, [frequency or own for frequency in stated]


def _read_vector(measurement: Measurement, channels: int, notices: list[Notice]) -> tuple[Complex, float]:
    """Of a capture it is the strongest eigenvector, which sampling and any second source turn."""
    if sum(each is not None for each in (measurement.vector, measurement.snapshots, measurement.covariance)) != 1:
        raise InputError("vector", "give exactly one of vector, snapshots and covariance")
    if measurement.vector is not None:
        if not (vector := checks.vector("vector", measurement.vector, channels)).any():
            raise InputError("vector", "is all zero")
        return vector, 0.0
    sample = read_sample(Request(), measurement.covariance, measurement.snapshots, channels)
    if len(sample.matrix) != channels:
        raise InputError(sample.field, f"has {len(sample.matrix)} channels, but the array has {channels}")
    if not (level := sample.matrix.trace().real / channels) > 0:
        raise InputError(sample.field, "is all zero")
    notices += [notice for notice in sample.notices if notice.code != "dc_offset"]  # a beacon may well be a carrier
    values, vectors = np.linalg.eigh(sample.matrix / level)
    require_semidefinite(sample.field, values)
    floor = max(float(np.median(values[:-1])), 0.0)
    height = max(values[-1] - floor, 1e-9)
    sampling = floor * values[-1] / (height**2 * (sample.snapshot_count or np.inf)) * channels
    return vectors[:, -1], min(sampling + OVERLAP / channels * ((values[-2] - floor) / height) ** 2, 1.0)


def _read_place(measurement: Measurement, manifold: Manifold) -> tuple[Real, Complex | float]:
    """The unit vector, and the factor by which a wave from close range differs from a plane one."""
    if measurement.azimuth_deg is None:
        raise InputError("azimuth_deg", "is required: where was the beacon?")
    azimuth = checks.number("azimuth_deg", measurement.azimuth_deg, -360, 360)
    towards = unit_vectors(azimuth, check_elevation("elevation_deg", measurement.elevation_deg))
    plane = manifold.combine_subarrays(manifold.elements(towards, strict=False))
    if np.abs(plane).max() < 1e-9:
        raise InputError("azimuth_deg", "is a direction in which the array as drawn receives nothing")
    if measurement.range_m is None:
        return towards, 1.0
    if manifold.wavelength_m is None:
        raise InputError("range_m", "needs a frequency_hz")
    distance = checks.positive("range_m", measurement.range_m, 1e30) / manifold.wavelength_m
    bare = Manifold(locate_channels(manifold))
    return towards, bare.elements(towards, distance) / bare.elements(towards)


def _number_directions(towards: Real) -> Indices:
    numbers = np.full(len(towards), -1)
    while (numbers < 0).any():
        is_near = np.linalg.norm(towards - towards[numbers.argmin()], axis=1) < _SAME_DIRECTION
        numbers[is_near & (numbers < 0)] = numbers.max() + 1
    return numbers
