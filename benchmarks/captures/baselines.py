"""The classical beamformers, each given the true noise level or rank where it needs one, and the optimum."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from benchmarks.captures.scenes import VARIANCE, Capture, Cell, geometry_of
from steadybeam._types import Complex


def lcmv(covariance: Complex, vectors: Complex) -> Complex:
    """A response of 1 to each row."""
    solved = np.linalg.solve(covariance, vectors.T)
    return np.asarray(solved @ np.linalg.solve(vectors.conj() @ solved, np.ones(len(vectors))))


def optimum(capture: Capture) -> Complex:
    """From the exact interference and the true vectors, each in the phase of its steering vector."""
    actual = capture.actual.mean(axis=1)
    along = np.sum(capture.steering.conj() * actual, axis=1, keepdims=True)
    return lcmv(capture.unwanted, actual * np.abs(along) / along)


def classical(capture: Capture) -> dict[str, Complex]:
    covariance = capture.snapshots.T @ capture.snapshots.conj() / len(capture.snapshots)
    radius = 2 * capture.cell.elements * (0.05 if capture.cell.scene == "pointing" else VARIANCE)
    return classical_from(covariance, capture.steering, capture.rank, radius, capture.cell)


def classical_from(covariance: Complex, steering: Complex, rank: int, radius: float, cell: Cell) -> dict[str, Complex]:
    """For a covariance whose noise has unit power. `radius` is the square of Li and Stoica's."""
    leading, elements = np.linalg.eigh(covariance)[1][:, -rank:], len(covariance)
    found = {
        "loading": lcmv(covariance + 10 * np.eye(elements), steering),
        "Li-Stoica": lcmv(covariance, np.array([li_stoica(covariance, row, radius) for row in steering])),
        "eigenspace": lcmv(covariance, steering @ leading.conj() @ leading.T),
    }
    if cell.array != "none":
        found["reconstruction"] = lcmv(capon_reconstruction(covariance, steering, _grid(cell)), steering)
    return found


def li_stoica(covariance: Complex, steering: Complex, squared_radius: float) -> Complex:
    """The vector of greatest Capon power in a ball about the steering vector, at that vector's norm."""
    values, vectors = np.linalg.eigh(covariance)
    parts = vectors.conj().T @ steering
    level = brentq(lambda x: np.sum(np.abs(parts / (1 + np.exp(x) * values)) ** 2) - squared_radius, -40, 40)
    found = vectors @ (parts - parts / (1 + np.exp(level) * values))
    return np.asarray(found * np.linalg.norm(steering) / np.linalg.norm(found))


def capon_reconstruction(covariance: Complex, steering: Complex, grid: Complex) -> Complex:
    """The Capon spectrum summed over all directions outside the wanted main beams, plus the true noise."""
    outside = grid[(np.abs(grid @ steering.conj().T) < 0.45 * len(covariance)).all(axis=1)]
    powers = 1 / np.sum(outside.conj() * np.linalg.solve(covariance, outside.T).T, axis=1).real
    return np.asarray((outside.T * powers) @ outside.conj() + np.eye(len(covariance)))


def _grid(cell: Cell) -> Complex:
    return _kept_grid(Cell("", cell.array, cell.elements, 0, 0, 0, ""))


@cache
def _kept_grid(cell: Cell) -> Complex:
    if cell.array == "panel":
        azimuth, elevation = np.meshgrid(np.arange(-90, 90, 1.5), np.arange(-60, 60, 1.5))
        return geometry_of(cell).steering_vector(azimuth.ravel(), elevation.ravel())
    reach = 180 if cell.array == "ring" else 90
    return geometry_of(cell).steering_vector(np.arange(-reach, reach, 0.1))
