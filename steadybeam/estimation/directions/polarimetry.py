"""Polarisations from the data, on an array whose elements differ in theirs.

A wave's vector is Bp, for its Jones vector p and the array's responses B (M, 2) to the two polarisations.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.arrays.polarisation import Jones, list_field_axes
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import within
from steadybeam.estimation.directions.spatial import choose_view
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import GROSS_ERRORS
from steadybeam.request import Signal
from steadybeam.specification.places import check_place

# Stands in for a polarisation that is yet to be found. No usual element is crossed with it.
ANY_SLANT_DEG = 31.0


class Wave(NamedTuple):
    """`vector` (M,) is Bp, and `power` the wave's own, in the units of the covariance's matrix."""

    azimuth_deg: float
    elevation_deg: float
    jones: Complex
    vector: Complex
    power: float = 0.0


def is_polarisation_open(signal: Signal) -> bool:
    """Whether it is not stated, and the data may show it."""
    return signal.polarisation is None and signal.azimuth_deg is not None and signal.in_data is not False


def find_polarisation(signal: Signal, index: int, manifold: Manifold, covariance: SampleCovariance) -> Signal:
    """The signal with the polarisation of Capon's greatest power: the least eigenvector of BᴴR⁻¹B against BᴴB.

    That presumes it in the data, so a design says if it is not seen there.
    """
    if not is_polarisation_open(signal):
        return signal
    with within(f"signals[{index}]"):
        direction = check_place(replace(signal, polarisation=ANY_SLANT_DEG), covariance.channels, manifold)[1]
    assert direction is not None
    columns = _respond(manifold, unit_vectors(direction.azimuth_deg, direction.elevation_deg), direction.distance)
    jones = _minimise_ratio(columns, covariance.inverse)[1]
    found: Any = Jones(*_turn_into_fixed_frame(manifold, direction.azimuth_deg, direction.elevation_deg, jones))
    return replace(signal, polarisation=found, in_data=True)


def list_waves(spectrum: Spectrum, manifold: Manifold) -> list[Wave]:
    """The sources that are plane waves, by recursively applied MUSIC (Mosher and Leahy, 1999)."""
    waves = list(_search_waves(spectrum, manifold))
    if not waves:
        return []
    sources = spectrum.basis[:, : spectrum.sources] * spectrum.amplitudes
    shares = np.linalg.lstsq(np.transpose([wave.vector for wave in waves]), sources)[0]
    return [wave._replace(power=float(np.vdot(row, row).real)) for wave, row in zip(waves, shares, strict=True)]


def _search_waves(spectrum: Spectrum, manifold: Manifold) -> Iterator[Wave]:
    from scipy.optimize import minimize

    view = choose_view(manifold)
    grid, axes = np.reshape(np.meshgrid(*view), (2, -1)).T, 1 + (len(view[1]) > 1)
    responses, kept = _respond(manifold, unit_vectors(*grid.T)), np.eye(manifold.channels, dtype=np.complex128)
    for left in range(spectrum.sources, 0, -1):
        span = np.linalg.svd(kept @ spectrum.basis[:, : spectrum.sources], full_matrices=False)[0][:, :left]
        outside = np.eye(len(kept)) - span @ span.conj().T
        place = grid[_minimise_ratio(kept @ responses, outside)[0].argmin()].copy()

        def fit(
            angles: Real, place: Real = place, kept: Complex = kept, outside: Complex = outside
        ) -> tuple[Real, Complex]:
            return _minimise_ratio(kept @ _respond(manifold, unit_vectors(*angles, *place[axes:])), outside)

        place[:axes] = minimize(lambda angles: float(fit(angles)[0]), place[:axes], method="Nelder-Mead").x
        misfit, jones = fit(place[:axes])
        if misfit > GROSS_ERRORS:
            return
        vector, (azimuth, elevation) = _respond(manifold, unit_vectors(*place)) @ jones, place.tolist()
        yield Wave(azimuth, elevation, _turn_into_fixed_frame(manifold, azimuth, elevation, jones), vector)
        new = kept @ vector
        kept = kept - np.outer(new, new.conj()) / np.vdot(new, new).real


def _respond(manifold: Manifold, towards: Real, distance: float | None = None) -> Complex:
    """B, (..., M, 2), for the polarisations of the array's own frame."""
    views = (manifold.receive(name) for name in "hv")
    return np.stack([view.combine_subarrays(view.elements(towards, distance, strict=False)) for view in views], axis=-1)


def _minimise_ratio(columns: Complex, matrix: Complex) -> tuple[Real, Complex]:
    """The least pᴴBᴴCBp / pᴴBᴴBp, and the unit p (..., 2) that gives it. A p that the array hardly hears never wins."""
    gram = columns.conj().mT @ columns
    deaf = (1e-9 * np.trace(gram, axis1=-2, axis2=-1).real[..., None, None] + 1e-30) * np.eye(2)
    root = np.linalg.inv(np.linalg.cholesky(gram + deaf))
    values, vectors = np.linalg.eigh(
        root @ (columns.conj().mT @ matrix @ columns + deaf * matrix.trace()) @ root.conj().mT
    )
    jones = (root.conj().mT @ vectors)[..., 0]
    return values[..., 0], jones / np.linalg.norm(jones, axis=-1, keepdims=True)


def _turn_into_fixed_frame(manifold: Manifold, azimuth: float, elevation: float, jones: Complex) -> Complex:
    """In the phase that makes Eₕ real, or Eᵥ for a wave that has little else."""
    if manifold.rotation is not None:
        towards = unit_vectors(azimuth, elevation)
        jones = list_field_axes(towards) @ manifold.rotation @ (jones @ list_field_axes(towards @ manifold.rotation))
    return np.asarray(jones * np.exp(-1j * np.angle(jones[int(abs(jones[0]) < 0.3)])))
