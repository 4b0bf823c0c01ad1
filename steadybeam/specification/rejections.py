"""Nulls and sidelobe limits, checked."""

import math

from steadybeam.arrays.channels import Channels
from steadybeam.arrays.manifold import Manifold, Span
from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.nulls import Allowance, GainLimit, Limit, PointLimit, SectorLimit
from steadybeam.constraints.rejections import Rejection
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks
from steadybeam.request import Null, Request, SidelobeLimit
from steadybeam.specification import calibrated, places
from steadybeam.specification.arrays import CheckedArray


def check_rejections(
    request: Request, array: CheckedArray, channels: Channels
) -> tuple[list[Rejection], list[Rejection], list[Limit]]:
    """The nulls and the sidelobe limits as they were asked for, and the limits that make all of them hold."""
    nulls, sidelobes, limits = [], [], list[Limit]()
    for index, null in enumerate(checks.sequence("nulls", request.nulls, Null)):
        with within(label := f"nulls[{index}]"):
            is_open = null.polarisation is None and null.steering_vector is None
            views = _split_polarisations(array.manifold) if is_open else [array.manifold]
            parts = [
                _check_null(null, label, channels, view, array.errors, request.hardware is not None) for view in views
            ]
            nulls += _share_level(parts)
            limits += [each.limit() for each in nulls[-len(parts) :]]
    for index, sector in enumerate(checks.sequence("sidelobes", request.sidelobes, SidelobeLimit)):
        with within(label := f"sidelobes[{index}]"):
            parts = [
                _check_sidelobe_limit(sector, label, view, array.errors)
                for view in _split_polarisations(array.manifold)
            ]
            sidelobes += _share_level(parts)
            limits += [each.limit() for each in sidelobes[-len(parts) :]]
    return nulls, sidelobes, limits


def _split_polarisations(manifold: Manifold | None) -> list[Manifold | None]:
    """The array for each of two orthogonal polarisations, if it can tell them apart."""
    if manifold is None or not manifold.is_diverse:
        return [manifold]
    return [manifold.receive("h"), manifold.receive("v")]


def _share_level(parts: list[Rejection]) -> list[Rejection]:
    """Two orthogonal polarisations each get half the power and half the risk, so that the level holds for any."""
    if len(parts) == 1:
        return parts
    return [
        Rejection(stated.tighten(10 * math.log10(2)), errors, reliability and (1 + reliability) / 2)
        for stated, errors, reliability in parts
    ]


def _check_null(
    null: Null, label: str, channels: Channels, manifold: Manifold | None, errors: Errors | None, quantised: bool
) -> Rejection:
    steering, direction = places.check_place(null, channels, manifold)
    width = checks.number("width_deg", null.width_deg, 0, 360)
    if null.max_gain_db is None:
        causes = {"over a width": width, "with quantised weights": quantised, "under errors": null.reliability}
        for cause in filter(causes.get, causes):
            raise InputError("max_gain_db", f"is required, because a null cannot be exact {cause}")
    level = 0.0 if null.max_gain_db is None else checks.amplitude("max_gain_db", null.max_gain_db)
    limit: GainLimit
    if direction is None:
        if width:
            raise InputError("width_deg", "needs azimuth_deg and an array, not a steering_vector")
        limit = PointLimit(label, level, None, Allowance(), steering, None)
    elif width:
        manifold, azimuth, elevation, distance = direction
        limit = _build_sector(
            label, level, manifold, (azimuth - width / 2, azimuth + width / 2), (elevation,) * 2, distance
        )
    else:
        limit = PointLimit(label, level, direction.manifold.subarrays, Allowance(), direction.elements(), direction)
    errors = places.check_tolerances(null.tolerances, errors)
    if errors and errors.pointing_deg and direction is None:
        raise InputError("steering_vector", "cannot take a pointing tolerance: give azimuth_deg")
    return _build_rejection(limit, manifold, errors, null.reliability)


def _check_sidelobe_limit(
    sector: SidelobeLimit, label: str, manifold: Manifold | None, errors: Errors | None
) -> Rejection:
    start = checks.number("from_deg", sector.from_deg, -360, 360)
    stop = checks.number("to_deg", sector.to_deg, -360, 720)
    if not start <= stop <= start + 360:
        raise InputError("to_deg", "must be from_deg or up to 360 more; to cross the back, write 170 to 190")
    level = checks.amplitude("max_gain_db", sector.max_gain_db)
    low = high = places.check_elevation("elevation_deg", sector.elevation_deg)
    if sector.from_elevation_deg is not None or sector.to_elevation_deg is not None:
        if low:
            raise InputError("elevation_deg", "is for a cut: leave it out of a region")
        low = checks.number("from_elevation_deg", sector.from_elevation_deg, -90, 90)
        high = checks.number("to_elevation_deg", sector.to_elevation_deg, low, 90)
    limit = _build_sector(label, level, places.require_array(manifold, "from_deg"), (start, stop), (low, high), None)
    return _build_rejection(limit, manifold, places.check_tolerances(sector.tolerances, errors), sector.reliability)


def _build_sector(
    label: str, level: float, manifold: Manifold, azimuths: Span, elevations: Span, distance: float | None
) -> SectorLimit:
    limit = SectorLimit(label, level, manifold.subarrays, Allowance(), manifold, azimuths, elevations, distance)
    if manifold.pattern is not None:
        limit.first_rows()  # a sector that leaves the array's table is refused now, and not in mid-solve
    return limit


def _build_rejection(
    limit: GainLimit, manifold: Manifold | None, errors: Errors | None, reliability: float | None
) -> Rejection:
    if isinstance(limit, SectorLimit):
        errors = calibrated.add_calibration_error(
            errors, manifold, calibrated.list_directions(limit.azimuths, limit.elevations)
        )
    elif isinstance(limit, PointLimit):
        errors = calibrated.add_calibration_error(errors, manifold, calibrated.point_towards(limit.direction))
    if reliability is not None and errors is None:
        raise InputError("reliability", "needs tolerances, the array's or its own, or a calibrated array")
    return Rejection(limit, errors, None if reliability is None else checks.probability("reliability", reliability))
