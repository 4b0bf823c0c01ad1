"""Polarisations as Jones vectors (Eₕ, Eᵥ), along rising azimuth and rising elevation, for a time factor exp(+jωt)."""

import math
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks

_HALF = math.sqrt(0.5)
# Of waves that arrive. The hands are the IEEE's.
_NAMED = {"h": (1, 0), "v": (0, 1), "rhcp": (_HALF, 1j * _HALF), "lhcp": (_HALF, -1j * _HALF)}


class Jones(NamedTuple):
    """A polarisation that was found from the data, where a caller would give a name or a slant."""

    horizontal: complex
    vertical: complex


def read_polarisation(field: str, value: object) -> Complex:
    """(2,), of unit length."""
    if isinstance(value, Jones):
        return np.array(value, np.complex128)
    if isinstance(value, str) and (name := checks.keyword(value)) in _NAMED:
        return np.array(_NAMED[name], np.complex128)
    try:
        slant = math.radians(checks.number(field, float(value) if isinstance(value, str) else value, -360, 360))
    except ValueError:
        raise InputError(field, f"must be {', '.join(_NAMED)} or a slant in degrees, not {value!r:.40}") from None
    return np.array([math.cos(slant), math.sin(slant)], np.complex128)


def read_feeds(polarisations: object, elements: int) -> Complex:
    """(N, 2): what each element answers to Eₕ and to Eᵥ."""
    values = np.asarray(polarisations, object).ravel().tolist()
    if len(values) != elements:
        raise InputError("polarisations", f"must have one value for each of the {elements} elements, not {len(values)}")
    return np.conj([read_polarisation(f"polarisations[{index}]", value) for index, value in enumerate(values)])


def describe_ellipse(jones: Complex) -> tuple[float, float]:
    """The tilt and the ellipticity in degrees, from Stokes's parameters. Right-handed waves have a negative one."""
    horizontal, vertical = jones / np.linalg.norm(jones)
    product = 2 * horizontal.conjugate() * vertical
    tilt = math.atan2(product.real, abs(horizontal) ** 2 - abs(vertical) ** 2) / 2
    return math.degrees(tilt), -math.degrees(math.asin(min(max(product.imag, -1), 1))) / 2


def list_field_axes(towards: Real) -> Real:
    """(2, 3): the directions of Eₕ and Eᵥ, for a wave from this unit vector."""
    azimuth = math.atan2(towards[1], towards[0])
    across = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    return np.array([across, np.cross(towards, across)])
