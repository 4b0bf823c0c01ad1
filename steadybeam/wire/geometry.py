"""An array from its JSON, for a client that has no schema. The array checks its own values."""

from dataclasses import fields
from typing import Any

from steadybeam.arrays.calibrated.array import CalibratedArray
from steadybeam.arrays.elements import CosineElement, TabulatedElement
from steadybeam.arrays.geometry import CircularArray, CustomArray, LineArray, MeasuredArray, RectangularArray
from steadybeam.arrays.tolerances import Tolerances
from steadybeam.numerics.checks import keyword
from steadybeam.wire.arrays import read_array

_ARRAYS = LineArray, RectangularArray, CircularArray, CustomArray, MeasuredArray, CalibratedArray
_TYPES: dict[str, Any] = {kind.tag[1]: kind for kind in (*_ARRAYS, CosineElement, TabulatedElement)}


def decode_geometry(body: dict[str, Any]) -> Any:
    """Of an array or an element."""
    kind = _TYPES[keyword(body["type"])]
    return kind(
        **{f.name: _decode(f.name, value) for f in fields(kind) if (value := body.get(f.name)) not in (None, [])}
    )


def _decode(name: str, value: Any) -> Any:
    if name in ("drawn", "element"):
        return decode_geometry(value)
    if name == "tolerances":
        return Tolerances(**{key: size for key, size in value.items() if size is not None})
    if name == "fit":
        return {key: read_array(part, 2, pairs=False) for key, part in value.items()}
    is_text = isinstance(value, list) and name == "polarisations"
    if is_text or not isinstance(value, list | dict):
        return value
    return read_array(
        value, 1 if name == "channel_gains" else 2, pairs=not name.endswith(("_m", "_wavelengths", "_deg"))
    )
