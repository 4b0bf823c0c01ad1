"""A receiver, simulated sample by sample. It shares only the arrays' steering vectors with the library.

Powers are per element, in dB over the noise. Each source's part of the capture is kept apart, so the truth is known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

import steadybeam as sb
from benchmarks.captures.scenes import GAIN_DB, PHASE_DEG, VARIANCE, Cell, geometry_of
from benchmarks.receivers.waveforms import delayed, filtered, noise, waveform
from benchmarks.scenes import covariance_of, gaussian, sinr_db
from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import Array


@dataclass(frozen=True)
class Setting:
    """`array` is line, ring, panel, or none: a line whose geometry is not given. `snr_db` None is signal-free."""

    array: str = "line"
    elements: int = 8
    snapshots: int = 512
    snr_db: float | None = 10
    jammers_db: tuple[float, ...] = (30, 30)
    waveform: str = "gaussian"
    oversampling: int = 1
    # A copy of the signal from another direction, this much stronger and half a symbol late.
    repeater_db: float | None = None
    # Each jammer comes by a second path of this amplitude, up to two symbols late.
    multipath: float = 0
    fractional_bandwidth: float = 0
    # The deviation of the channels' delays in symbols, and the depth of their ripple across the band.
    skew: float = 0
    ripple_db: float = 0
    # Clutter from a sector of 30°, and how far the sector drifts during the capture.
    clutter_db: float | None = None
    clutter_motion_deg: float = 0
    signal_motion_deg: float = 0
    jammer_motion_deg: float = 0
    # Each channel's I/Q imbalance, as its image's level, and the coupling between neighbours.
    image_db: float | None = None
    coupling_db: float | None = None
    bits: int | None = None
    # Each source has errors of its own, and not those of the channels.
    own_errors: bool = False


class Reception(NamedTuple):
    """`wanted` is the covariance of a signal of unit power, and `unwanted` that of all else."""

    setting: Setting
    geometry: Array
    direction: Real
    snapshots: Complex
    sent: Complex
    wanted: Complex
    unwanted: Complex
    noise: float

    @property
    def steering(self) -> Complex:
        return self.geometry.steering_vector(*self.direction)

    def request(self, **fields: Any) -> dict[str, Any]:
        """With a true statement of the channels' errors and the signal's motion, and of nothing else."""
        motion, placed = self.setting.signal_motion_deg, self.setting.array != "none"
        fields = {"uncertainty": sb.CES(variance=VARIANCE)} | fields
        if motion and placed:
            sheet = sb.Tolerances(pointing_deg=motion / 2, gain_db=GAIN_DB, phase_deg=PHASE_DEG)
            fields |= {"uncertainty": sb.CES(), "tolerances": sheet}
        if placed:
            signal = sb.Signal(azimuth_deg=self.direction[0], elevation_deg=self.direction[1], **fields)
            return {"snapshots": self.snapshots, "signals": [signal], "array": self.geometry}
        return {"snapshots": self.snapshots, "signals": [sb.Signal(self.steering, **fields)]}

    def gain(self, weights: Complex) -> float:
        return math.sqrt(np.vdot(weights, self.wanted @ weights).real)

    def sinr_db(self, weights: Complex) -> float:
        return (self.setting.snr_db or 0) + sinr_db(weights, self.wanted, self.unwanted)

    def loss_db(self, weights: Complex) -> float:
        best = eigh(self.wanted, self.unwanted, eigvals_only=True)[-1]
        return 10 * math.log10(best) - sinr_db(weights, self.wanted, self.unwanted)


def receive(setting: Setting, seed: int | Sequence[int], azimuths: Sequence[float] = ()) -> Reception:
    """`azimuths` place the signal, the jammers, the repeater and the clutter in turn. The rest are random."""
    rng, count, elements = np.random.default_rng(seed), setting.snapshots, setting.elements
    geometry = geometry_of(Cell("", setting.array, elements, 0, 0, 0, ""))
    places = _places(rng, setting, geometry)
    places[: len(azimuths), 0] = azimuths
    front_end = _FrontEnd(rng, setting, geometry)

    sent = waveform(rng, setting.waveform, count, setting.oversampling)
    signal = front_end.arrival(sent, places[0], setting.signal_motion_deg)
    others = []
    for place, level in zip(places[1:], setting.jammers_db, strict=False):
        jamming = 10 ** (level / 20) * waveform(rng, "gaussian", count, setting.oversampling)
        others.append(front_end.arrival(jamming, place, setting.jammer_motion_deg))
        if setting.multipath:
            echo = setting.multipath * np.exp(2j * np.pi * rng.random()) * jamming
            late = delayed(echo, rng.uniform(0, 2) * setting.oversampling)
            others[-1] = others[-1] + front_end.arrival(late, _places(rng, setting, geometry, places[0])[1])
    amplitude = 0.0 if setting.snr_db is None else 10 ** (setting.snr_db / 20)
    if setting.repeater_db is not None:
        copy = amplitude * 10 ** (setting.repeater_db / 20) * np.exp(2j * np.pi * rng.random()) * sent
        others.append(front_end.arrival(delayed(copy, setting.oversampling / 2), places[len(setting.jammers_db) + 1]))
    if setting.clutter_db is not None:
        for offset in np.linspace(-15, 15, 25):
            scattered = 10 ** (setting.clutter_db / 20) / 5 * noise(rng, count, 1, setting.oversampling)[:, 0]
            others.append(front_end.arrival(scattered, places[-1] + [offset, 0], setting.clutter_motion_deg))

    snapshots = amplitude * signal + sum(others) + noise(rng, count, elements, setting.oversampling)
    wanted = covariance_of(signal, 1 / np.vdot(sent, sent).real, 0)
    unwanted = sum((covariance_of(part, 1 / count, 0) for part in others), np.eye(elements) + 0j)
    if setting.image_db is not None:
        image = 10 ** (setting.image_db / 20) * gaussian(rng, elements)
        snapshots = snapshots + image * snapshots.conj()
        unwanted = unwanted + np.outer(image, image.conj()) * (unwanted + amplitude**2 * wanted).conj()
    rounding = 0.0
    if setting.bits:
        step = 2 * np.abs(snapshots.view(float)).max() / 2**setting.bits
        snapshots, rounding = step * np.round(snapshots / step), step**2 / 6
    unwanted = unwanted + rounding * np.eye(elements)
    return Reception(setting, geometry, places[0], snapshots, sent, wanted, unwanted, 1 + rounding)


class _FrontEnd:
    """From a wave to the channels: the array, its coupling, and each channel's gain, delay and ripple."""

    def __init__(self, rng: np.random.Generator, setting: Setting, geometry: Array) -> None:
        self._rng, self._setting, self._positions = rng, setting, geometry.positions()
        self._frequencies = np.fft.fftfreq(setting.snapshots)[:, None] * setting.oversampling
        delays, (phases, periods) = rng.normal(0, setting.skew, setting.elements), rng.random((2, setting.elements))
        ripple = 10 ** (setting.ripple_db / 20 * np.cos(2 * np.pi * (self._frequencies * (1 + 2 * periods) + phases)))
        self._response = ripple * np.exp(-2j * np.pi * self._frequencies * delays) * self._errors()
        self._coupling: Complex = np.eye(setting.elements, dtype=np.complex128)
        if setting.coupling_db is not None:
            apart = np.linalg.norm(self._positions[:, None] - self._positions, axis=-1)
            neighbours = (apart > 0) & (apart < 1.01 * apart[apart > 0].min())
            self._coupling += 10 ** (setting.coupling_db / 20) * np.exp(2j * np.pi * rng.random()) * neighbours

    def _errors(self) -> Complex:
        gain, phase = self._rng.standard_normal((2, self._setting.elements))
        return np.asarray(10 ** (GAIN_DB * gain / 20) * np.exp(1j * math.radians(PHASE_DEG) * phase))

    def _turns(self, azimuth: Real | float, elevation: float) -> Real:
        across, up = np.radians(np.reshape(azimuth, (-1, 1))), math.radians(elevation)
        x, y, z = self._positions.T
        return np.asarray(math.cos(up) * (x * np.cos(across) + y * np.sin(across)) + z * math.sin(up))

    def arrival(self, samples: Complex, place: Real, motion_deg: float = 0) -> Complex:
        setting, turns = self._setting, self._turns(*place)
        rows = samples[:, None]
        if setting.fractional_bandwidth:
            rows = filtered(rows, np.exp(2j * np.pi * setting.fractional_bandwidth * self._frequencies * turns))
        if motion_deg:
            turns = self._turns(place[0] + motion_deg * np.linspace(-0.5, 0.5, len(rows)), place[1])
        rows = (rows * np.exp(2j * np.pi * turns)) @ self._coupling.T
        if setting.own_errors:
            return np.asarray(rows * self._errors())
        return filtered(rows, self._response) if setting.skew or setting.ripple_db else rows * self._response[0]


def _places(rng: np.random.Generator, setting: Setting, geometry: Array, wanted: Real | None = None) -> Real:
    """The signal's direction, and those of the others outside its main beam. The last has room for the clutter."""
    reach, count = {"ring": (180, 0), "panel": (60, 40)}.get(setting.array, (65, 0)), len(setting.jammers_db) + 2
    while True:
        first, *_ = drawn = rng.uniform(-1, 1, (400, 2)) * reach
        first = first if wanted is None else wanted
        spans = drawn[1:, None] + np.outer(np.linspace(-15, 15, 7), [1, 0])
        overlaps = np.abs(geometry.steering_vector(*spans.T) @ geometry.steering_vector(*first).conj())
        clear = overlaps < max(0.3 * setting.elements, 1.4)
        points, sectors = drawn[1:][clear[3]], drawn[1:][clear.all(axis=0)]
        if len(points) >= count and (len(sectors) or setting.clutter_db is None):
            return np.vstack([first, points[: count - 1], sectors[-1] if len(sectors) else points[-1]])
