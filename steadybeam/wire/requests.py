"""The library's arguments as the JSON of a request."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from steadybeam.arrays.geometry import SPEED_OF_LIGHT, Array, StoredArray
from steadybeam.errors import InputError
from steadybeam.numerics import gaps
from steadybeam.numerics.checks import nearest
from steadybeam.numerics.masks import check_pilot_gaps
from steadybeam.request import Request, Signal
from steadybeam.wire.arrays import encode_array

# The arguments that travel inside `options`.
OPTIONS = (
    *(field.name for field in dataclasses.fields(Request) if field.metadata.get("in_options")),
    "timeout_seconds",
)
_ARGUMENTS = {"labels", *OPTIONS, *(field.name for field in dataclasses.fields(Request))}


def encode_arguments(arguments: Mapping[str, Any], further: Iterable[str] = ()) -> dict[str, Any]:
    """A request body from the arguments of `design`, and the `further` ones that its kind of job takes."""
    for name in arguments.keys() - (known := _ARGUMENTS.union(further)):
        raise InputError(name, f'is not a known argument; the nearest is "{nearest(name, known)}"')
    disabled = gaps.indices(arguments.get("disabled_elements"))
    body = {name: _encode(name, value, disabled) for name, value in arguments.items()}
    options = {name: body.pop(name) for name in OPTIONS if name in body}
    return body | {"options": options} if options else body


def _encode(field: str, value: Any, disabled: list[object]) -> Any:
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, Mapping):
        return {name: _encode(name, item, disabled) for name, item in value.items()}
    if isinstance(value, type):
        raise InputError(field, f"is the class {value.__name__} itself: write {value.__name__}(...)")
    if dataclasses.is_dataclass(value):
        if isinstance(value, Signal) and value.pilot is not None and value.pilot_known is not None:
            value = dataclasses.replace(value, pilot=check_pilot_gaps(value.pilot, value.pilot_known)[0])
        fields = {name: _encode(name, item, disabled) for name, item in vars(value).items() if item is not None}
        if isinstance(value, StoredArray) and value.propagation_speed_m_s == SPEED_OF_LIGHT:
            del fields["propagation_speed_m_s"]  # the stored one has its own
        return dict([value.tag], **fields) if hasattr(value, "tag") else fields
    if isinstance(value, list | tuple) and value and dataclasses.is_dataclass(value[0]):
        return [_encode(field, item, disabled) for item in value]
    if field == "polarisations":
        return [each if isinstance(each, str) else float(each) for each in np.asarray(value, object).ravel()]
    if field == "pilot_known":
        return np.asarray(value).tolist()
    return encode_array(field, gaps.close_gaps(field, value, disabled))


def encode_geometry(array: Array) -> Any:
    return _encode("array", array, [])
