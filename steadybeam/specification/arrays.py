"""A request's array, checked, and the number of channels that the request implies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from steadybeam.arrays.attitude import build_rotation
from steadybeam.arrays.geometry import Array, build_manifold
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.measured import MeasuredPattern
from steadybeam.arrays.tolerances import Errors
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks, gaps
from steadybeam.numerics.chance import ERRORS
from steadybeam.numerics.units import decibels
from steadybeam.request import Request, Signal
from steadybeam.result import Notice
from steadybeam.specification.places import check_tolerances

# An array below this many wavelengths across can tell no directions apart.
_LEAST_APERTURE = 1e-3
# Above this many wavelengths per element, millimetres are likelier than so sparse an array.
_MOST_SPACING = 40
# Snapshots with this many times more columns than rows lie on their side.
_MOST_OVERSIZE = 64


class CheckedArray(NamedTuple):
    """`errors` are its tolerances. A request without an array has neither those nor a manifold."""

    manifold: Manifold | None = None
    errors: Errors | None = None
    notices: tuple[Notice, ...] = ()


def check_array(array: Array | None, attitude_deg: ArrayLike | None = None) -> CheckedArray:
    if array is None:
        if attitude_deg is not None:
            raise InputError("attitude_deg", "needs the array's geometry")
        return CheckedArray()
    with within("array"):
        manifold, errors, notices = build_manifold(array), check_tolerances(array.tolerances, None), []
    if len(manifold.positions) > 1 and 0 < manifold.aperture < _LEAST_APERTURE:
        message = (
            f"the array is only {manifold.aperture:.2g} wavelengths across: check that the frequency is in Hz, the "
            "lengths in metres, and for sound the propagation speed"
        )
        notices.append(Notice("tiny_aperture", message))
    if manifold.wavelength_m and manifold.aperture > _MOST_SPACING * len(manifold.positions):
        message = f"the array is {manifold.aperture:,.0f} wavelengths across: check that its lengths are in metres"
        notices.append(Notice("huge_aperture", message))
    if isinstance(manifold.pattern, MeasuredPattern) and (error := manifold.pattern.held_out_error) > ERRORS:
        message = (
            f"the array's table predicts a line that is left out of it only to {decibels(error) / 2:.0f} dB, so gains "
            "and nulls between its directions may be far off: measure a finer grid, and check for a faulty row"
        )
        notices.append(Notice("coarse_table", message))
    if attitude_deg is not None:
        rotation = build_rotation(attitude_deg)
        manifold = replace(manifold, rotation=rotation, on_line=manifold.on_line and abs(rotation[2, 1]) < 1e-9)
    return CheckedArray(manifold, errors, tuple(notices))


def count_channels(request: Request, manifold: Manifold | None, signals: Sequence[Signal]) -> int | None:
    """M, where the array or the first of these signals tells it."""
    if manifold is not None:
        return manifold.channels
    if not signals:
        return None
    first = signals[0]
    if first.steering_vector is None:
        # A pilot is no longer than the capture, and an array has far fewer elements than a long capture has rows.
        rows, columns = (*getattr(request.snapshots, "shape", ()), 0, 0)[:2]
        is_turned = len(getattr(first.pilot, "flat", ())) > rows or rows * _MOST_OVERSIZE < columns
        return rows if first.pilot is not None and 1 < rows < columns and is_turned else None
    given = gaps.close_gaps("steering_vector", first.steering_vector, gaps.indices(request.disabled_elements))
    return checks.complex_array("signals[0].steering_vector", given).size
