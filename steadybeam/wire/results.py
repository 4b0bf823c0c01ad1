"""Results as the JSON of the HTTP API, both ways. A complex number or array is {"re": …, "im": …}."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import numpy as np

from steadybeam._types import Complex
from steadybeam.arrays.geometry import Array
from steadybeam.errors import InfeasibleError, SteadybeamError
from steadybeam.wire.geometry import decode_geometry
from steadybeam.wire.requests import encode_geometry

_Record = TypeVar("_Record")
_Converter = Callable[[Any], Any]


def encode_result(result: Any) -> dict[str, Any]:
    """Of any result's dataclass. Parts that hold no complex number and no array are left for orjson to write."""
    encoders = _build_converters(result.__class__, True)
    return {**vars(result)} | {name: encode(getattr(result, name)) for name, encode in encoders.items()}


def decode_result(kind: type[_Record], body: Mapping[str, Any]) -> _Record:
    """Fields that a later server has added are ignored, and those that an earlier one lacks keep their defaults."""
    record: Any = kind
    decoders, known = _build_converters(record, False), record.__dataclass_fields__
    return kind(
        **{name: decoders[name](value) if name in decoders else value for name, value in body.items() if name in known}
    )


def encode_error(error: SteadybeamError) -> dict[str, Any]:
    body: dict[str, Any] = {"code": error.code, "message": str(error)}
    if isinstance(error, InfeasibleError):
        return body | {"max_reliability": error.max_reliability, "ease_db": error.ease_db}
    return body


def needs_encoding(record: type) -> bool:
    """Whether a dataclass holds a complex number or an array."""
    return bool(_build_converters(record, True))


def split_union(hint: Any) -> list[Any]:
    """The types that an annotation allows, without None."""
    return (
        [each for each in get_args(hint) if each is not NoneType] if get_origin(hint) in (Union, UnionType) else [hint]
    )


@cache
def _build_converters(record: type, encoding: bool) -> dict[str, _Converter]:
    """For each field of a dataclass that JSON does not hold as it is."""
    converters = {field.name: _build_converter(field.type, encoding) for field in fields(record)}
    return {name: _pass_none(convert) for name, convert in converters.items() if convert}


def _build_converter(hint: Any, encoding: bool) -> _Converter | None:
    hint, *others = split_union(hint)
    if get_origin(hint) is Annotated and hint.__metadata__[0].dtype == "float64":
        return np.ndarray.tolist if encoding else np.array
    if get_origin(hint) is Annotated or hint is complex:
        # An array that may be complex or real is sent as complex.
        return (
            _split_parts
            if encoding
            else partial(_join_parts, may_be_real=any(other.__metadata__[0].dtype == "float64" for other in others))
        )
    if get_origin(hint) is tuple:
        if (convert := _build_converter(get_args(hint)[0], encoding)) is None:
            return None if encoding else tuple
        return lambda items: tuple(map(convert, items))
    if isinstance(hint, type) and issubclass(hint, Array):
        return encode_geometry if encoding else decode_geometry
    if isinstance(hint, type) and is_dataclass(hint):
        if encoding:
            return encode_result if needs_encoding(hint) else None
        return partial(decode_result, hint)
    return None


def _pass_none(convert: _Converter) -> _Converter:
    return lambda value: None if value is None else convert(value)


def _split_parts(value: Complex | complex) -> dict[str, Any]:
    array = np.asarray(value)
    return {"re": array.real.tolist(), "im": array.imag.tolist()}


def _join_parts(parts: Mapping[str, Any], may_be_real: bool) -> Any:
    real, imaginary = np.array(parts["re"]), np.array(parts["im"])
    if not real.ndim:
        return complex(real, imaginary)
    return real if may_be_real and not imaginary.any() else real + 1j * imaginary
