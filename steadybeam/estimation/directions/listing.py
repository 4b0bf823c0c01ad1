"""Every source in the data, with its direction where it has one."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.sky import Sky
from steadybeam.estimation.directions import search
from steadybeam.estimation.directions.faint import find_faint_sources
from steadybeam.estimation.directions.paths import fit_paths
from steadybeam.estimation.directions.self_calibration import fit_gains_and_directions
from steadybeam.noise.spectrum import Spectrum
from steadybeam.numerics.chance import ERRORS, GROSS_ERRORS


class Found(NamedTuple):
    """`vector` (M,) has the source's amplitude."""

    vector: Complex
    direction: tuple[float, float] | None


class Waves(NamedTuple):
    """Plane waves among the sources, and the share of each one's energy that lies outside them beyond sampling."""

    points: Real
    coordinates: Complex
    misfits: Real


def find_plane_waves(sky: Sky, spectrum: Spectrum) -> Waves:
    rank = spectrum.sources
    found = search.find_directions(sky, spectrum, rank, np.empty((0, rank), complex))
    points = search.move_into_view(sky, search.refine_directions(sky, spectrum, rank, found))
    waves = sky.steer(points)
    first = ~search.find_repeats(waves)
    coordinates = spectrum.coordinates(waves[first])
    energies = np.abs(coordinates) ** 2 / np.sum(np.abs(coordinates) ** 2, axis=1, keepdims=True)
    blur = spectrum.blur * (len(spectrum.values) - rank)
    return Waves(points[first], coordinates, energies[:, rank:].sum(axis=1) - 2 * energies[:, :rank] @ blur)


def find_remaining_sources(spectrum: Spectrum, known: Complex) -> Complex:
    """Orthogonal rows, strongest first, for the sources that the `known` coordinates (n, rank) leave unexplained."""
    amplitudes = spectrum.amplitudes
    rest = np.linalg.qr((known / amplitudes).T, "complete")[0][:, len(known) :]
    vectors, sizes, _ = np.linalg.svd(amplitudes[:, None] * rest, full_matrices=False)
    return np.asarray((vectors * sizes).T)


def list_sources(
    spectrum: Spectrum, sky: Sky | None, wanted: Complex, quick: bool = False, strict: bool = False
) -> list[Found]:
    """`wanted` (L, M) are the vectors of signals that were seen. They tell sources apart that have no direction.

    A `quick` census fits no channel gains and seeks no faint sources. A `strict` one gives no direction that fits
    worse than an array's errors explain.
    """
    rank, amplitudes, places = spectrum.sources, spectrum.amplitudes, list[tuple[float, float] | None]()
    known: Complex = np.empty((0, rank), np.complex128)
    exact = False
    if sky is not None and rank and len((waves := _find_plausible_waves(sky, spectrum, strict)).points):
        known, exact = (waves.coordinates[:, :rank], False) if quick else _fit_gains(sky, spectrum, waves)
        places += zip(*(angle.tolist() for angle in sky.directions(waves.points)), strict=True)
    for row in spectrum.coordinates(wanted):
        is_source = np.linalg.norm(row[:rank]) ** 2 > 0.5 * np.linalg.norm(row) ** 2
        if is_source and len(known) < rank and search.likeness(row[None, :rank], known).max(initial=0) < 0.5:
            known, places = np.vstack([known, row[:rank]]), [*places, None]
    whitened = known / amplitudes
    if exact:
        rows = whitened * np.linalg.norm(np.linalg.pinv(whitened), axis=0)[:, None]
    else:
        # Uncorrelated sources are orthogonal here. A weak one's vector is the surer, so the weakest stays as it is.
        order = np.argsort(-np.linalg.norm(whitened, axis=1) / np.linalg.norm(known, axis=1))
        rows = np.linalg.qr(whitened[order].T)[0].T[np.argsort(order)]
    vectors = np.vstack([rows * amplitudes, find_remaining_sources(spectrum, known)]) @ spectrum.basis[:, :rank].T
    found = [Found(vector, place) for vector, place in zip(vectors, [*places, *[None] * rank], strict=False)]
    if sky is not None and not quick:
        found = [path for source in found for path in _split_into_paths(sky, source)]
        for point, vector in find_faint_sources(sky, spectrum):
            azimuth, elevation = sky.directions(point)
            found.append(Found(vector, (float(azimuth), float(elevation))))
    return found


def _find_plausible_waves(sky: Sky, spectrum: Spectrum, strict: bool) -> Waves:
    """Without those that fit badly and are only the strongest of several paths."""
    waves = find_plane_waves(sky, spectrum)
    kept = waves.misfits < (GROSS_ERRORS if strict else np.inf)
    for index in np.flatnonzero(kept & (waves.misfits > ERRORS)):
        strays = find_remaining_sources(spectrum, waves.coordinates[waves.misfits < ERRORS, : spectrum.sources])
        if len(strays):
            own = strays[search.likeness(strays, waves.coordinates[index, None, : spectrum.sources]).argmax()]
            kept[index] = fit_paths(sky, spectrum.basis[:, : spectrum.sources] @ own) is None
    return Waves(waves.points[kept], waves.coordinates[kept], waves.misfits[kept])


def _split_into_paths(sky: Sky, source: Found) -> list[Found]:
    if source.direction is not None or (paths := fit_paths(sky, source.vector)) is None:
        return [source]
    places = zip(*(angle.tolist() for angle in sky.directions(paths[0])), strict=True)
    return [Found(part, place) for part, place in zip(paths[1], places, strict=True)]


def _fit_gains(sky: Sky, spectrum: Spectrum, waves: Waves) -> tuple[Complex, bool]:
    """The waves' coordinates, and whether fitted channel gains make them surer than sampling leaves the covariance."""
    rank, plain = spectrum.sources, waves.coordinates[:, : spectrum.sources]
    if len(plain) < 2 or len(spectrum.values) - rank < 2:
        return plain, False
    filters = np.linalg.pinv(plain.T) @ spectrum.vectors[:, :rank].conj().T
    fit = max(fit_gains_and_directions(sky, spectrum, waves.points, filters, 1e-9), key=lambda fit: fit.evidence)
    powers = np.linalg.norm(np.linalg.pinv(plain / spectrum.amplitudes), axis=0) ** 2
    leaks = (fit.variance * powers / powers[:, None])[~np.eye(len(plain), dtype=bool)]
    return fit.vectors @ spectrum.vectors[:, :rank].conj(), bool(leaks.max() < 1 / spectrum.snapshots)
