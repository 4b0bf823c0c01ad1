"""The calibrated array, which goes wherever an array goes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.arrays.calibrated.fit import Fit
from steadybeam.arrays.calibrated.storage import FORMAT, unpack_fit
from steadybeam.arrays.geometry import Array, StoredArray
from steadybeam.arrays.manifold import Manifold
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks


@dataclass(frozen=True, eq=False)
class CalibratedArray(Array):
    """What `calibrate` gives. `drawn` is the array as it was drawn, and `fit` the numbers that were found.

    Its errors are known, so a model needs no numbers of its own on it. `tolerances` add to them.
    """

    tag = ("type", "calibrated")
    drawn: Array
    fit: Mapping[str, ArrayLike]
    format: int = FORMAT

    def tuned(self, frequency_hz: float) -> "CalibratedArray":
        """At another frequency. Outside those that were measured, its stated error grows quickly."""
        tuned = replace(self, frequency_hz=checks.positive("frequency_hz", frequency_hz))
        tuned.positions()
        return tuned

    def _layout(self) -> Real:
        return self._elements().positions

    def _elements(self) -> Manifold:
        return _build_elements(self)


class CalibratedPattern:
    """The fit at one frequency, apart from the phase that the channels' positions give."""

    common = False

    def __init__(self, fit: Fit, frequency_hz: float) -> None:
        self.fit, self.frequency_hz, self.positions = fit, frequency_hz, fit.drawing.locate(frequency_hz)
        (start, stop), (low, high) = fit.view.tolist()
        self.extent = (start, stop), (low, high)

    def field(self, towards: Real, strict: bool) -> Complex:
        ways = towards.mean(axis=-2)  # a source at close range lies another way from each element
        flat = ways.reshape(-1, 3) / np.maximum(np.linalg.norm(ways.reshape(-1, 3), axis=1, keepdims=True), 1e-300)
        if not len(flat):
            return np.empty((*ways.shape[:-1], len(self.positions)), np.complex128)
        responses = self.fit.steer(self._locate(flat)) * np.exp(-2j * np.pi * flat @ self.positions.T)
        return np.asarray(responses.reshape(*ways.shape[:-1], -1))

    def predict_error(self, towards: Real) -> Real:
        """The variance (n,) of each channel's relative error, for unit vectors (n, 3)."""
        return self.fit.predict_error(self._locate(towards))

    def _locate(self, towards: Real) -> Real:
        return np.column_stack([towards, np.full(len(towards), self.frequency_hz)])


def find_calibration(manifold: Manifold | None) -> CalibratedPattern | None:
    return manifold.pattern if manifold is not None and isinstance(manifold.pattern, CalibratedPattern) else None


@lru_cache(maxsize=8)
def _build_elements(array: CalibratedArray) -> Manifold:
    for field in ("element", "normals_deg"):
        if getattr(array, field) is not None:
            raise InputError(field, "does not apply to a calibrated array, whose response includes it")
    if checks.whole("format", array.format, 1) > FORMAT:
        raise InputError("format", f"is {array.format}, and this release reads up to {FORMAT}")
    if isinstance(checks.require_type("drawn", array.drawn, Array), CalibratedArray | StoredArray):
        raise InputError("drawn", "must be an array as it was drawn")
    with within("fit"):
        fit = _unpack_once(_Shared(array))
    frequency = fit.basis.centre_hz
    if array.frequency_hz is not None:
        frequency = checks.positive("frequency_hz", array.frequency_hz, 1e18)
        if not fit.basis.centre_hz:
            raise InputError("frequency_hz", "cannot be set, since the array was calibrated without a frequency")
    pattern, drawn = CalibratedPattern(fit, frequency), fit.drawing.manifold(frequency)
    return Manifold(pattern.positions, pattern, on_line=drawn.on_line, wavelength_m=drawn.wavelength_m)


class _Shared:
    """Equal for the copies of an array that `tuned` makes."""

    def __init__(self, array: CalibratedArray) -> None:
        self.drawn, self.fit = array.drawn, array.fit

    def __hash__(self) -> int:
        return id(self.fit)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Shared) and self.fit is other.fit and self.drawn is other.drawn


@lru_cache(maxsize=4)
def _unpack_once(shared: _Shared) -> Fit:
    return unpack_fit(shared.drawn, shared.fit)
