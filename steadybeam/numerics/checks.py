"""Checks on single values and array shapes. Each returns the clean value or names the field."""

import difflib
import inspect
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from numbers import Real as RealNumber
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError, LimitError
from steadybeam.numerics.blas import inner

# Sums of squares of anything smaller stay finite.
_LARGEST_ENERGY = 1e200
_Kind = TypeVar("_Kind")


def number(field: str, value: object, low: float = -1e100, high: float = 1e100) -> float:
    """A finite number in [low, high]."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, RealNumber)):
        raise InputError(field, "is required" if value is None else f"must be a number, not {type(value).__name__}")
    clean = float(value)
    if not low <= clean <= high:
        if not math.isfinite(clean):
            raise InputError(field, f"must be finite, not {clean}")
        raise InputError(
            field,
            f"must be at least {low:g}, not {clean:g}" if clean < low else f"must be at most {high:g}, not {clean:g}",
        )
    return clean


def positive(field: str, value: object, high: float = 1e100) -> float:
    clean = number(field, value, high=high)
    if clean < 1e-100:
        raise InputError(field, f"must be above zero, not {clean:g}")
    return clean


def whole(field: str, value: object, low: int, high: int = 2**31) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise InputError(field, f"must be a whole number, not {type(value).__name__}")
    if not low <= int(value) <= high:
        raise InputError(field, f"must be from {low} to {high}, not {value}")
    return int(value)


def switch(field: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(field, f"must be true or false, not {type(value).__name__}")
    return bool(value)


def at_most(field: str, count: float, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError(field, f"has {count:,.0f} {what}, and the limit is {limit:,}")


def probability(field: str, value: object) -> float:
    clean = number(field, value)
    if 1 < clean < 100:
        raise InputError(field, f"is a probability, not a percentage: for {clean:g} % write {clean / 100:.12g}")
    if not 1e-9 <= clean <= 1 - 1e-12:
        hint = "; for a gain that always holds, use the worst_case model" if clean in (1, 100) else ""
        raise InputError(field, f"must lie strictly between 0 and 1, not {clean:g}{hint}")
    return clean


def amplitude(field: str, decibels: object) -> float:
    """The amplitude ratio for a gain in dB."""
    return float(10 ** (number(field, decibels, -200, 200) / 20))


def choice(field: str, value: object, known: Collection[str]) -> str:
    """One of `known`, in any case and with `-` or a space for `_`."""
    if isinstance(value, str):
        name = value if value in known else keyword(value)
        if name in known:
            return name
    raise InputError(field, f"must be one of {', '.join(known)}, not {value!r:.60}")


def nearest(name: str, known: Collection[str]) -> str:
    """The known name that a mistyped one most resembles."""
    return difflib.get_close_matches(name[:60].lower(), known, n=1, cutoff=0)[0]


def keyword(text: str) -> str:
    return text.strip().lower().replace("-", "_").replace(" ", "_")


def complex_array(field: str, value: ArrayLike) -> Complex:
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise InputError(field, "has masked entries")
    try:
        array = np.ascontiguousarray(value, dtype=np.complex128)
    except (TypeError, ValueError):
        raise InputError(field, "must be a rectangular array of numbers") from None
    if not array.size:
        raise InputError(field, "is empty")
    flat = array.ravel()
    if not inner(flat, flat).real < _LARGEST_ENERGY:
        bad = np.argwhere(~np.isfinite(array))
        if len(bad):
            raise InputError(field, f"must be finite, but entry {bad[0].tolist()} is NaN or infinite")
        raise InputError(field, "has entries near 1e100 or above; rescale it")
    return array


def real_array(field: str, value: ArrayLike) -> Real:
    array = complex_array(field, value)
    if array.imag.any():
        raise InputError(field, "must be real")
    return array.real


def vector(field: str, value: ArrayLike, elements: int) -> Complex:
    """M numbers, given flat, as M × 1 or as 1 × M."""
    array = complex_array(field, value)
    if array.shape == (elements,):
        return array
    if array.shape not in ((elements, 1), (1, elements)):
        raise InputError(field, f"must have {elements} entries, one per element, but has shape {shape_of(array)}")
    return array.reshape(elements)


def per_element(field: str, value: ArrayLike, elements: int) -> Real:
    """One non-negative number for all elements, or one for each."""
    if isinstance(value, float | int):
        filled = np.empty(elements)
        filled.fill(number(field, value, 0))
        return filled
    array = real_array(field, value)
    if array.min() < 0:
        raise InputError(field, f"must not be negative, but holds {array.min():g}")
    return np.full(elements, array.item()) if array.size == 1 else vector(field, array, elements).real


def shape_of(array: Complex | Real) -> str:
    return " × ".join(map(str, array.shape))


def format_list(numbers: Iterable[object], most: int = 20) -> str:
    """Indices or names for a message, cut short if they are many."""
    texts = list(map(str, numbers))
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def require_type(field: str, value: _Kind, kind: type) -> _Kind:
    if not isinstance(value, kind):
        raise InputError(field, f"must be a steadybeam {kind.__name__}, not {type(value).__name__}")
    return value


def sequence(field: str, items: Sequence[_Kind] | None, kind: type[_Kind]) -> Sequence[_Kind]:
    """As over HTTP, None is none and a lone item is a list of one."""
    if items is None:
        return ()
    if not isinstance(items, list | tuple):
        items = [require_type(field, items, kind)]  # type: ignore[list-item]
    for index, item in enumerate(items):
        if not isinstance(item, kind):
            require_type(f"{field}[{index}]", item, kind)
    return items


def record(field: str, value: _Kind | Mapping[str, Any], kind: type[_Kind]) -> _Kind:
    """A dataclass, given as itself or as a mapping of its fields."""
    if not isinstance(value, Mapping):
        return require_type(field, value, kind)
    known = inspect.signature(kind).parameters
    for name in value.keys() - known.keys():
        raise InputError(f"{field}.{name}", f'is not a known field; the nearest is "{nearest(name, known)}"')
    for name in (name for name, about in known.items() if about.default is about.empty and name not in value):
        raise InputError(f"{field}.{name}", "is required")
    return kind(**value)
