"""Every spelling of a numeric array in JSON, to and from one NumPy array."""

import base64
import math
import re
from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError, within
from steadybeam.numerics import gaps

_LARGEST_LISTED, _LARGEST_REAL = 32, 100_000
_PARTS = ({"re", "im"}, {"real", "imag"})
_PACKED = {"dtype", "shape", "base64"}
DTYPES = {"complex64": "<c8", "complex128": "<c16", "int16": "<i2", "float32": "<f4", "float64": "<f8"}
_SPACED_SIGN = re.compile(r"\s*([+-])\s*")
_FORMS = '{"re", "im"}, {"dtype", "shape", "base64"} or a nested list'


def parse_complex(text: str) -> complex:
    """`1+2j`, `(1+2j)`, MATLAB's `1 + 2i` or a plain number. Raises ValueError for anything else."""
    cleaned = _SPACED_SIGN.sub(r"\1", text.strip().replace("−", "-")).replace("+-", "-")
    if "_" in cleaned or not any(map(str.isdigit, cleaned)):
        raise ValueError(text)
    return complex(re.sub(r"\*?[iI](?=\)?$)", "j", cleaned))


def read_array(value: Any, rank: int, pairs: bool = True) -> Complex | Real:
    """`rank` is 1 for a vector and 2 for a matrix. Real data with a further axis of length 2 holds [re, im] pairs."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, dict):
        return _read_packed(value, rank) if "base64" in value else _from_parts(value)
    array = _read_nested(value)
    paired = array.ndim > rank and array.shape[-1] == 2 and array.shape != (1, 2)
    return array[..., 0] + 1j * array[..., 1] if pairs and paired and array.dtype.kind == "f" else array


def _from_parts(value: dict[str, Any]) -> Complex | Real:
    if not any(value.keys() <= names for names in _PARTS) or not value.keys() & {"re", "real"}:
        raise InputError("", f"must be {_FORMS}, but has the fields {sorted(value)!r:.80}")
    parts = []
    for name in sorted(value, reverse=True):
        with within(name):
            parts.append(_read_nested(value[name]))
            if parts[-1].dtype.kind != "f":
                raise InputError("", "must be real")
    if len(parts) == 1:
        return parts[0]
    if parts[0].shape != parts[1].shape:
        raise InputError(
            "", f"has a real part of shape {parts[0].shape} but an imaginary part of shape {parts[1].shape}"
        )
    return parts[0] + 1j * parts[1]


def _read_nested(value: Any) -> Complex | Real:
    shape, leaves = [], [value]
    while (kinds := set(map(type, leaves))) == {list}:
        lengths = set(map(len, leaves))
        if len(lengths) > 1:
            raise InputError("", f"has rows of different lengths, from {min(lengths)} to {max(lengths)}")
        shape.append(lengths.pop())
        leaves = list(chain.from_iterable(leaves))
    if kinds <= {float, int}:
        return np.array(leaves, np.float64).reshape(shape)
    entries = []
    for position, leaf in enumerate(leaves):
        try:
            entries.append(_entry(leaf))
        except ValueError:
            index = [int(i) for i in np.unravel_index(position, shape)]
            shown = "null (which is how MATLAB and others write NaN)" if leaf is None else f"{leaf!r:.40}"
            raise InputError("", f"{f'entry {index}' if shape else 'the value'} is {shown}, not a number") from None
    array = np.array(entries).reshape(shape)
    return array if array.imag.any() or dict in kinds else array.real


def _entry(leaf: Any) -> complex:
    if isinstance(leaf, str):
        return parse_complex(leaf)
    if isinstance(leaf, dict) and leaf.keys() in _PARTS:
        parts = [leaf[name] for name in sorted(leaf, reverse=True)]
    else:
        parts = leaf if isinstance(leaf, list) and len(leaf) == 2 else [leaf, 0]
    if not set(map(type, parts)) <= {float, int}:
        raise ValueError(leaf)
    return complex(*parts)


def _read_packed(value: dict[str, Any], rank: int) -> Complex | Real:
    """int16 is I and Q side by side, whether or not `shape` has a last axis for them, unless the bytes are too few."""
    if value.keys() != _PACKED:
        raise InputError("", f"must be {_FORMS}, but has the fields {sorted(value)!r:.80}")
    dtype, shape, text = DTYPES.get(str(value["dtype"]).lower()), value["shape"], value["base64"]
    if dtype is None:
        raise InputError("dtype", f"must be one of {', '.join(DTYPES)}")
    shape = shape if isinstance(shape, list) else [shape]
    if not 1 <= len(shape) <= 4 or not all(type(size) is int and size > 0 for size in shape):
        raise InputError("shape", "must be one to four positive whole numbers")
    try:
        data = base64.b64decode("".join(text.split()), validate=True)
    except (AttributeError, ValueError):
        raise InputError("base64", "is not valid base64") from None
    needed = math.prod(shape) * np.dtype(dtype).itemsize
    if dtype == "<i2" and len(data) == 2 * needed:
        shape, needed = [*shape, 2], 2 * needed
    if len(data) != needed:
        raise InputError("shape", f"{shape} of {value['dtype']} needs {needed:,} bytes, but base64 holds {len(data):,}")
    array = np.frombuffer(data, dtype).reshape(shape)
    paired = array.dtype.kind != "c" and array.ndim > rank and shape[-1] == 2
    return array[..., 0] + 1j * array[..., 1] if paired else array


def encode_document(document: Any, disabled: Collection[object] = ()) -> Any:
    """A document that holds NumPy arrays, made ready to be sent as JSON."""
    if isinstance(document, dict):
        disabled = disabled or gaps.indices(document.get("disabled_elements"))
        return {
            name: encode_document(
                gaps.close_gaps(name, item, disabled) if isinstance(item, np.ndarray) else item, disabled
            )
            for name, item in document.items()
        }
    if isinstance(document, list):
        return [encode_document(item, disabled) for item in document]
    return encode_array("", document) if isinstance(document, np.ndarray) else document


def encode_array(field: str, value: Any) -> Any:
    try:
        array = np.asarray(value)
        finite = np.isfinite(array).all()
    except (TypeError, ValueError):
        raise InputError(field, "must be a rectangular array of numbers") from None
    # JSON would carry it as null, which means that the field is absent. In a packed stack it spoils only its band.
    if not finite and not (array.ndim == 3 and np.iscomplexobj(array) and array.size > _LARGEST_LISTED):
        raise InputError(field, "must be finite")
    if not np.iscomplexobj(array):
        if array.size <= _LARGEST_REAL:
            return array.tolist()
    elif array.size <= _LARGEST_LISTED:
        return {"re": array.real.tolist(), "im": array.imag.tolist()}
    packed = array.astype(
        {"complex64": "<c8", "complex128": "<c16", "float32": "<f4"}.get(
            array.dtype.name, "<c16" if np.iscomplexobj(array) else "<f8"
        )
    )
    return {
        "dtype": packed.dtype.name,
        "shape": list(array.shape),
        "base64": base64.b64encode(packed.tobytes()).decode(),
    }
