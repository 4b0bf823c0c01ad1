"""A wideband request as the narrowband request of one band."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from steadybeam.arrays.geometry import Array, MeasuredArray, convert_to_metres
from steadybeam.arrays.tolerances import Tolerances
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks
from steadybeam.request import Calibration, Null, Request, SidelobeLimit, Signal

_Item = TypeVar("_Item")
# The fields that may come per band, and the axes that each has in one band.
_RANKS = {
    **dict.fromkeys(("steering_vector", "channel_gains", "mean", "variance", "bounds"), 1),
    **dict.fromkeys(("mismatch_samples", "measured_vectors", "validation", "covariance"), 2),
    **dict.fromkeys(("coupling", "subarrays", "responses"), 2),
}
_PARTS = ("calibration", "uncertainty")


class BandRequests:
    """Stacks are checked once. What has no axis of bands is the same in all."""

    def __init__(self, request: Request, bands: int) -> None:
        self._bands, self._stacks = bands, dict[int, dict[str, Any]]()
        self.request = replace(
            request,
            covariance=None,
            snapshots=None,
            excerpt=None,
            remove_dc=False,
            signals=checks.sequence("signals", request.signals, Signal),
            nulls=checks.sequence("nulls", request.nulls, Null),
            sidelobes=checks.sequence("sidelobes", request.sidelobes, SidelobeLimit),
        )
        self._reference = None
        if request.array is not None:
            with within("array"):
                array = convert_to_metres(checks.require_type("", request.array, Array))
                self._survey(array)
            self.request, self._reference = replace(self.request, array=array), array.frequency_hz
        for name in ("signals", "nulls", "sidelobes"):
            for index, item in enumerate(getattr(self.request, name)):
                with within(f"{name}[{index}]"):
                    self._survey(item)

    def array_at(self, frequency_hz: float, place: int) -> Array | None:
        if self.request.array is None:
            return None
        return self._at(self.request.array, frequency_hz, place, frequency_hz=frequency_hz)

    def at(self, frequency_hz: float, place: int) -> Request:
        """`place` is the band's index in the caller's stacks."""
        lists: dict[str, Any] = {
            name: [self._at(item, frequency_hz, place) for item in getattr(self.request, name)]
            for name in ("signals", "nulls", "sidelobes")
        }
        return replace(self.request, array=self.array_at(frequency_hz, place), **lists)

    def _survey(self, item: object) -> None:
        stacks = self._stacks.setdefault(id(item), {})
        for name, value in vars(item).items():
            if value is not None and name in _PARTS and hasattr(value, "__dataclass_fields__"):
                with within(name):
                    self._survey(value)
            elif value is not None and name in _RANKS and (stack := self._stack(name, value)) is not None:
                stacks[name] = stack
        if isinstance(item, Calibration) and item.measured_vectors is not None and "measured_vectors" not in stacks:
            raise InputError("measured_vectors", f"change with frequency, so they must be {self._bands} × N × M")
        if isinstance(item, MeasuredArray) and "responses" not in stacks:
            raise InputError("responses", f"change with frequency, so they must be {self._bands} × directions × M")

    def _stack(self, name: str, value: Any) -> Any:
        try:
            stack = np.asarray(value)
        except ValueError:
            raise InputError(name, "must be a rectangular array of numbers") from None
        if stack.ndim <= _RANKS[name] or (_RANKS[name] == 1 and stack.size == max(stack.shape) != self._bands):
            return None
        if len(stack) != self._bands:
            raise InputError(
                name, f"has shape {checks.shape_of(stack)}, but its first axis must be the {self._bands} bands"
            )
        return stack

    def _at(self, item: _Item, frequency: float, place: int, /, **changes: Any) -> _Item:
        changes |= {name: stack[place] for name, stack in self._stacks.get(id(item), {}).items()}
        for name in _PARTS:
            if self._stacks.get(id(part := getattr(item, name, None))):
                changes[name] = self._at(part, frequency, place)
        if isinstance(tolerances := getattr(item, "tolerances", None), Tolerances) and tolerances.position_wavelengths:
            if self._reference is None:
                raise InputError("array.frequency_hz", "is needed to tell how long position_wavelengths are")
            length = checks.number("tolerances.position_wavelengths", tolerances.position_wavelengths, 0, 1)
            changes["tolerances"] = replace(
                tolerances, position_wavelengths=min(length * frequency / self._reference, 1)
            )
        return replace(item, **changes) if changes else item  # type: ignore[type-var]
