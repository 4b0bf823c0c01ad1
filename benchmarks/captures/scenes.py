"""Seeded captures. The noise has unit power, and each element errs by 0.5 dB and 5° unless a scene says otherwise."""

import math
import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import steadybeam as sb
from benchmarks.scenes import covariance_of, gaussian
from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import Array

GAIN_DB, PHASE_DEG, JAMMER_POWER, PILOT_SAMPLES, PACKETS = 0.5, 5.0, 1e3, 100, 16
VARIANCE = (GAIN_DB * math.log(10) / 20) ** 2 + math.radians(PHASE_DEG) ** 2
SCENES = {
    "shared": "channel errors that all sources share",
    "pointing": "a pointing error of an eighth of a beamwidth, and no other",
    "near": "a jammer one beamwidth away",
    "ten": "ten jammers",
    "own": "each source has its own errors",
    "pilot": "the same, with a QPSK pilot",
    "echo": "a coherent echo at half amplitude, which the model omits",
    "unequal": "noise that differs by channel over 10 dB",
    "diffuse": "diffuse noise 10 dB above the white",
    "spread": "a jammer spread over 20°",
    "packets": "errors that change between 16 packets",
    "absent": "no wanted signal",
}
MODELS = ("tolerances", "ces", "moment", "support", "wasserstein", "worst_case")


class Cell(NamedTuple):
    """`array` is line, ring, panel, or none: a line array whose geometry is not given."""

    scene: str
    array: str
    elements: int
    snapshots: int
    snr_db: float
    signals: int
    model: str


@dataclass
class Capture:
    """`actual` is (signals, packets, M). `unwanted` is the exact covariance of all but the wanted signals."""

    cell: Cell
    geometry: Array
    directions: Real
    steering: Complex
    actual: Complex
    unwanted: Complex
    snapshots: Complex
    request: dict[str, Any]
    rank: int

    def gains(self, weights: Complex) -> Real:
        return np.abs(self.actual @ weights.conj())

    def sinr_db(self, weights: Complex, signal: int | slice = slice(None)) -> float:
        wanted = np.sum(np.mean(self.gains(weights)[signal] ** 2, axis=-1))
        return float(self.cell.snr_db + 10 * np.log10(wanted / np.vdot(weights, self.unwanted @ weights).real))


def geometry_of(cell: Cell) -> Array:
    if cell.array == "ring":
        return sb.CircularArray(cell.elements, cell.elements / (4 * math.pi))
    if cell.array == "panel":
        rows = 2 ** (int(math.log2(cell.elements)) // 2)
        return sb.RectangularArray(rows, cell.elements // rows, 0.5)
    return sb.LineArray(cell.elements, 0.5)


def capture(cell: Cell, seed: int) -> Capture:
    rng, geometry = np.random.default_rng([zlib.crc32(repr(cell).encode()), seed]), geometry_of(cell)
    elements, count, scene = cell.elements, cell.signals, cell.scene
    beamwidth = math.degrees(1 / (np.ptp(geometry.positions()[:, 1]) + 0.5))

    def errors(*shape: int) -> Complex:
        gain, phase = rng.standard_normal((2, *shape, elements))
        return np.asarray(10 ** (GAIN_DB * gain / 20) * np.exp(1j * math.radians(PHASE_DEG) * phase))

    def steer(directions: Real) -> Complex:
        return geometry.steering_vector(directions[..., 0], directions[..., 1])

    def pointed(rows: int) -> Complex:
        turned = rng.normal(0, beamwidth / 8, (count, rows, 2)) * [1, cell.array in ("ring", "panel")]
        return steer(directions[:count, None] + turned)

    directions = _directions(rng, cell, geometry, count + {"ten": 10, "echo": 3}.get(scene, 2))
    if scene == "near":
        directions[-1] = directions[0] + [rng.choice([-1, 1]) * beamwidth, 0]
    steering, others = np.split(steer(directions), [count])
    shared: Complex = errors() if scene != "pointing" else np.ones(elements, np.complex128)
    actual: Complex = (steering * shared)[:, None]
    jammers, powers = others * shared, np.full(len(others), JAMMER_POWER)
    if scene == "pointing":
        actual = pointed(1)
    elif scene in ("own", "pilot"):
        actual, jammers = steering[:, None] * errors(count, 1), others * errors(len(others))
    elif scene == "packets":
        actual = steering[:, None] * errors(count, PACKETS)
    elif scene == "echo":
        actual[0] += 0.5 * np.exp(2j * np.pi * rng.random()) * jammers[0]
        jammers, powers = jammers[1:], powers[1:]
    elif scene == "spread":
        fan = steer(directions[-1] + np.outer(np.linspace(-10, 10, 81), [1, 0])) * shared
        jammers, powers = np.vstack([jammers[:1], fan]), np.array([1, *[1 / 81] * 81]) * JAMMER_POWER
    noise = _draw_noise(rng, cell, geometry, shared)
    unwanted = covariance_of(jammers, powers.tolist(), 0) + noise

    waveforms = gaussian(rng, count, cell.snapshots)
    waveforms = np.exp(0.5j * np.pi * rng.integers(4, size=waveforms.shape)) if scene == "pilot" else waveforms
    packet = np.arange(cell.snapshots) * actual.shape[1] // cell.snapshots
    snapshots = gaussian(rng, cell.snapshots, elements) @ np.linalg.cholesky(unwanted).T
    if scene != "absent":
        snapshots += 10 ** (cell.snr_db / 20) * np.einsum("lk,lkm->km", waveforms, actual[:, packet])

    rows = pointed(40) if scene == "pointing" else steering[:, None] * errors(count, 40)
    sheet = sb.Tolerances(gain_db=GAIN_DB, phase_deg=PHASE_DEG)
    signals = []
    for index, (azimuth, elevation) in enumerate(directions[:count].tolist()):
        fields = _model(cell, sb.Tolerances(pointing_deg=beamwidth / 8) if scene == "pointing" else sheet, rows[index])
        fields["pilot"] = waveforms[index, :PILOT_SAMPLES] if scene == "pilot" else None
        place = (
            {"steering_vector": steering[index]}
            if cell.array == "none"
            else {"azimuth_deg": azimuth, "elevation_deg": elevation}
        )
        signals.append(sb.Signal(**fields | place))
    request = {"snapshots": snapshots, "signals": signals, "array": None if cell.array == "none" else geometry}
    rank = count + int(np.sum(np.linalg.eigvalsh(unwanted - noise) > 1))
    return Capture(cell, geometry, directions[:count], steering, actual, unwanted, snapshots, request, rank)


def _draw_noise(rng: np.random.Generator, cell: Cell, geometry: Array, gains: Complex) -> Complex:
    """Its covariance."""
    if cell.scene == "unequal":
        return np.diag(10 ** rng.uniform(-0.5, 0.5, cell.elements) + 0j)
    if cell.scene == "diffuse":
        around = geometry.steering_vector(np.arange(0, 360, 0.5)) * gains
        return covariance_of(around, 10 / len(around))
    return np.eye(cell.elements, dtype=np.complex128)


def _model(cell: Cell, sheet: sb.Tolerances, rows: Complex) -> dict[str, Any]:
    """A true statement of the errors, in the cell's model. Only tolerances and rows can state a pointing error."""
    model = cell.model
    if cell.scene == "pointing" and model != "wasserstein":
        model = "wasserstein" if cell.array == "none" else "tolerances"
    models: dict[str, dict[str, Any]] = {
        "tolerances": {"uncertainty": sb.CES(), "tolerances": sheet},
        "ces": {"uncertainty": sb.CES(variance=VARIANCE)},
        "moment": {"uncertainty": sb.Moment(variance=VARIANCE)},
        "support": {"uncertainty": sb.Support(2.5 * VARIANCE**0.5)},
        "wasserstein": {"uncertainty": sb.Wasserstein(0.01), "calibration": sb.Calibration(measured_vectors=rows)},
        "worst_case": {"uncertainty": sb.WorstCase((2 * VARIANCE * cell.elements) ** 0.5)},
    }
    return models[model]


def _directions(rng: np.random.Generator, cell: Cell, geometry: Array, count: int) -> Real:
    """Random, with each wanted signal's main beam clear of all other sources and of the spread jammer's edges."""
    reach = {"ring": (180, 0), "panel": (60, 40)}.get(cell.array, (65, 0))
    while True:
        found = np.empty((0, 2))
        for direction in rng.uniform(-1, 1, (200, 2)) * reach:
            width = 10 * (cell.scene == "spread" and len(found) == count - 1)
            span = geometry.steering_vector(direction[0] + np.linspace(-width, width, 2 * width + 1), direction[1])
            wanted = geometry.steering_vector(*found[: cell.signals].T)
            if (np.abs(wanted @ span.conj().T) < 0.3 * cell.elements).all():
                found = np.vstack([found, direction])
            if len(found) == count:
                return found
