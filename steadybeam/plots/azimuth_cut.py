"""An azimuth cut through a design's beampattern, with what the request asked for along it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.errors import InputError
from steadybeam.estimation.directions.spatial import choose_view, compute_capon_db
from steadybeam.modes.intake import Inputs
from steadybeam.modes.survey import survey_covariance
from steadybeam.request import Request
from steadybeam.result import Source
from steadybeam.specification.arrays import check_array

MOST_POINTS = 20_001
_BLOCK_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Mark:
    """A signal or null, with its wanted or highest gain. An exact null has no gain."""

    label: str
    azimuth_deg: float
    gain_db: float | None


@dataclass(frozen=True)
class Span:
    from_deg: float
    to_deg: float
    max_gain_db: float


@dataclass(frozen=True)
class GainMap:
    """`gain_db` has a row per elevation. The signals and nulls are pairs of azimuth and elevation."""

    azimuth_deg: list[float]
    elevation_deg: list[float]
    gain_db: list[list[float]]
    signals: list[tuple[float, float]]
    nulls: list[tuple[float, float]]


@dataclass(frozen=True)
class AzimuthCut:
    azimuth_deg: list[float]
    gain_db: list[float]
    elevation_deg: float
    signals: list[Mark]
    nulls: list[Mark]
    limits: list[Span]
    # From the data, where there is any: the spectrum along the cut, and all the sources.
    spectrum_db: list[float]
    sources: list[Source]
    # What the request or the data has that the cut does not show.
    omitted: list[str]
    # For an array that sees elevation too.
    map: GainMap | None


def cut_pattern(
    request: Request,
    weights: Complex,
    inputs: Inputs | None,
    from_deg: float | None = None,
    to_deg: float | None = None,
    points: int | None = None,
    elevation_deg: float | None = None,
) -> AzimuthCut:
    """By default at the first signal's elevation, over the half or whole circle that the array can tell apart."""
    if (manifold := check_array(request.array, request.attitude_deg).manifold) is None:
        raise InputError("array", "a pattern needs the array's geometry, and the request has none")
    azimuths, elevations = choose_view(manifold)
    first = next((s.elevation_deg or 0.0 for s in request.signals if s.azimuth_deg is not None), None)
    elevation = next(
        value for value in (elevation_deg, first, float(np.clip(0, *elevations[[0, -1]]))) if value is not None
    )
    signals, nulls, limits, omitted = _marks(request, elevation)
    marked = [mark.azimuth_deg for mark in signals + nulls] + [edge for s in limits for edge in (s.from_deg, s.to_deg)]
    if from_deg is None or to_deg is None:
        azimuths = _clip_to_table(manifold, azimuths, elevation)
    start = min([float(azimuths[0]), *marked]) if from_deg is None else from_deg
    stop = max([float(azimuths[-1]), *marked]) if to_deg is None else to_deg
    if stop <= start:
        raise InputError("to_deg", f"must be above from_deg, which is {start:g}")
    omitted += [mark.label for mark in signals + nulls if not start <= mark.azimuth_deg <= stop]
    # Whole multiples of 720 intervals keep the quarter degrees on the grid.
    fine = 720 * math.ceil(8 * math.radians(stop - start) * (manifold.aperture + 1) / 720) + 1
    azimuth = np.linspace(start, stop, points or min(fine, MOST_POINTS))
    gain, spectrum, sources = 20 * np.log10(measure_gains(manifold, weights, azimuth, elevation) + 1e-20), [], []
    if inputs is not None and inputs.spec.manifold is not None:
        spectrum = compute_capon_db(
            inputs.covariance.spectrum, inputs.spec.manifold, azimuth, np.full(len(azimuth), elevation)
        ).tolist()
        sources = list(survey_covariance(*inputs, weights).sources)
        shown = [s for s in sources if s.azimuth_deg is not None and start <= s.azimuth_deg <= stop]
        omitted += [f"a source of {source.snr_db:.0f} dB" for source in sources if source not in shown]
    whole = _map(request, manifold, weights) if len(elevations) > 1 else None
    return AzimuthCut(
        azimuth.tolist(), gain.tolist(), elevation, signals, nulls, limits, spectrum, sources, omitted, whole
    )


def measure_gains(manifold: Manifold, weights: Complex, azimuths: Real, elevation: float, strict: bool = True) -> Real:
    """On a polarised array, for the polarisation that passes best."""
    views = [manifold.receive(name) for name in "hv"] if manifold.is_diverse else [manifold]
    blocks = np.array_split(azimuths, 1 + len(azimuths) * len(manifold.positions) // _BLOCK_ENTRIES)
    responses = [
        np.concatenate([view.steer(block, elevation, strict) @ weights.conj() for block in blocks]) for view in views
    ]
    return np.asarray(np.linalg.norm(responses, axis=0))


def _clip_to_table(manifold: Manifold, azimuths: Real, elevation: float) -> Real:
    """The longest run of these azimuths that the elements' table covers."""

    def is_covered(azimuth: float | Real) -> bool:
        with suppress(InputError):
            return manifold.steer(azimuth, elevation) is not None
        return False

    if is_covered(azimuths):
        return azimuths
    runs = [list(run) for inside, run in groupby(azimuths.tolist(), is_covered) if inside]
    return np.array(max(runs, key=len)) if runs else azimuths


def _map(request: Request, manifold: Manifold, weights: Complex) -> GainMap:
    azimuths, elevations = choose_view(manifold)
    gains = np.array([measure_gains(manifold, weights, azimuths, elevation, False) for elevation in elevations])
    signals, nulls = (
        [(item.azimuth_deg, item.elevation_deg or 0.0) for item in items if item.azimuth_deg is not None]
        for items in (request.signals, request.nulls)
    )
    decibels = (20 * np.log10(gains + 1e-20)).round(1)
    return GainMap(azimuths.tolist(), elevations.tolist(), decibels.tolist(), signals, nulls)


def _marks(request: Request, elevation: float) -> tuple[list[Mark], list[Mark], list[Span], list[str]]:
    """The signals, nulls and limits at this elevation, and the names of the rest."""
    signals, nulls, limits, omitted = [], [], [], []
    for index, signal in enumerate(request.signals):
        if signal.azimuth_deg is not None and (signal.elevation_deg or 0.0) == elevation:
            signals.append(Mark(signal.name or f"signal {index}", signal.azimuth_deg, signal.gain_db))
        else:
            omitted.append(signal.name or f"signal {index}")
    for index, sector in enumerate(request.sidelobes):
        low, high = (
            sector.elevation_deg if end is None else end for end in (sector.from_elevation_deg, sector.to_elevation_deg)
        )
        if low <= elevation <= high:
            limits.append(Span(sector.from_deg, sector.to_deg, sector.max_gain_db))
        else:
            omitted.append(f"sidelobe limit {index}")
    for index, null in enumerate(request.nulls):
        if null.azimuth_deg is None or (null.elevation_deg or 0.0) != elevation:
            omitted.append(f"null {index}")
            continue
        nulls.append(Mark(f"null {index}", null.azimuth_deg, null.max_gain_db))
        if null.width_deg and null.max_gain_db is not None:
            limits.append(
                Span(null.azimuth_deg - null.width_deg / 2, null.azimuth_deg + null.width_deg / 2, null.max_gain_db)
            )
    return signals, nulls, limits, omitted
