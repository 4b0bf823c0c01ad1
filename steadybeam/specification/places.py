"""A signal's or null's place: a steering vector, or a direction and range on the array."""

from steadybeam._types import Complex
from steadybeam.arrays.channels import Channels
from steadybeam.arrays.manifold import Manifold, unit_vectors
from steadybeam.arrays.tolerances import Direction, Errors, Tolerances
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.blas import length
from steadybeam.request import Null, Signal


def check_place(item: Signal | Null, channels: Channels, manifold: Manifold | None) -> tuple[Complex, Direction | None]:
    """The steering vector on the live channels, and the direction if one was given."""
    if (item.steering_vector is None) == (item.azimuth_deg is None):
        raise InputError("steering_vector", "give exactly one of steering_vector and azimuth_deg")
    if item.steering_vector is None:
        manifold = require_array(manifold, "azimuth_deg")
        azimuth = checks.number("azimuth_deg", item.azimuth_deg, -360, 360)
        elevation = check_elevation("elevation_deg", item.elevation_deg)
        if manifold.is_polarised or item.polarisation is not None:
            manifold = manifold.receive(item.polarisation, unit_vectors(azimuth, elevation))
        direction = Direction(manifold, azimuth, elevation, _check_distance(item, manifold))
        try:
            steering = manifold.combine_subarrays(direction.elements())
        except InputError as error:
            raise InputError(error.field or "azimuth_deg", error.message) from None
        if isinstance(item, Signal) and length(steering) < 1e-12:
            raise InputError(
                "azimuth_deg", "is a direction in which the array receives nothing: behind it, or cross-polarised"
            )
        return steering, direction
    for field in ("elevation_deg", "range_m", "polarisation"):
        if getattr(item, field) is not None:
            raise InputError(field, "goes with azimuth_deg, not with a steering_vector")
    given = gaps.close_gaps("steering_vector", item.steering_vector, channels.unused)
    steering = checks.vector("steering_vector", given, channels.total)[channels.live]
    if length(steering) < 1e-50:
        raise InputError("steering_vector", "is zero on every working element")
    return steering, None


def require_array(manifold: Manifold | None, field: str) -> Manifold:
    if manifold is None:
        raise InputError(field, "is a direction, so the request needs an array")
    return manifold


def check_elevation(field: str, value: float | None) -> float:
    return 0.0 if value is None else checks.number(field, value, -90, 90)


def check_tolerances(own: Tolerances | None, inherited: Errors | None) -> Errors | None:
    """An item's own tolerances, or else the array's."""
    if own is None:
        return inherited
    with within("tolerances"):
        return Errors.of(checks.require_type("", own, Tolerances))


def _check_distance(item: Signal | Null, manifold: Manifold) -> float | None:
    if item.range_m is None:
        return None
    if manifold.wavelength_m is None:
        raise InputError("range_m", "needs an array with positions and a frequency_hz")
    return checks.positive("range_m", item.range_m, 1e30) / manifold.wavelength_m
