"""From bytes to a JSON document, in whatever encoding the sender's tools chose."""

import codecs
import json
import math
from typing import Any

import numpy as np
import orjson

from steadybeam.errors import InputError
from steadybeam.numerics import checks

NESTING = 16
_UNSTRUCTURED = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1
_BLOCK = 1 << 20


def as_utf8(data: bytes) -> bytes:
    """UTF-8 without a byte-order mark, from UTF-8, UTF-16 or UTF-32 with or without one."""
    if data.startswith(b"\x1f\x8b"):
        raise InputError("body", "is gzip: unpack it, or send it with the header Content-Encoding: gzip")
    encoding = json.detect_encoding(data)
    if encoding.startswith("utf-8"):
        return data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise InputError("body", f"starts like {encoding} but is not valid {encoding}") from None


def parse(data: bytes) -> Any:
    """The document in UTF-8 `data`."""
    checks.at_most("body", _depth(data), NESTING, "levels of nesting")
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError as error:
        raise _diagnose(data, error) from None


def _depth(data: bytes) -> int:
    """The deepest nesting, found without building anything."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(data.translate(None, _UNSTRUCTURED), np.uint8)
    outside = np.logical_xor.accumulate(marks == ord('"')) == 0
    changes, depth, deepest = _DEPTH_CHANGE[marks[outside]], 0, 0
    for start in range(0, len(changes), _BLOCK):
        depths = depth + changes[start : start + _BLOCK].cumsum()
        depth, deepest = int(depths[-1]), max(deepest, int(depths.max()))
    return deepest


def _diagnose(data: bytes, error: orjson.JSONDecodeError) -> InputError:
    if not data.strip():
        return InputError("body", "is empty; with curl, send a file as --data-binary @FILE")
    try:
        path = _first_nonfinite(json.loads(data.decode()), "")
    except UnicodeDecodeError as cause:
        line = data.count(b"\n", 0, cause.start) + 1
        return InputError("body", f"is not UTF-8: line {line} has the byte {data[cause.start]:#x}; save it as UTF-8")
    except ValueError:
        path = None
    if path is not None:
        return InputError(path.lstrip(".") or "body", "must be finite, not NaN or infinite")
    return InputError("body", f"is not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}")


def _first_nonfinite(value: Any, path: str) -> str | None:
    if isinstance(value, dict):
        children = ((f"{path}.{ascii(key)[1:-1][:60]}", item) for key, item in value.items())
    elif isinstance(value, list):
        children = ((f"{path}[{index}]", item) for index, item in enumerate(value))
    else:
        return path if isinstance(value, float) and not math.isfinite(value) else None
    return next((found for step, item in children if (found := _first_nonfinite(item, step))), None)
