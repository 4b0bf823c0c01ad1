"""What the columns of a far field mean: angles, gains and the field's components, each in its own unit."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.files.far_fields.formats import Columns

# What solvers call each component. The last has none.
_COMPONENTS = {
    "theta": "theta", "phi": "phi", "x": "l3x|horiz|cross", "y": "l3y|verti|copol", "rhcp": "rhcp|right",
    "lhcp": "lhcp|left", "total": r"total|(gain|dir[a-z]*\.?|grlz|\(e)\)*$",
}  # fmt: skip
_PARTS = {"re": r"re(al)?\(", "im": r"im(ag)?\(", "phase": r"phase|c?ang"}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "n": 1e-9}
_POWER, _UNIT = re.compile(r"gain|dir|grlz"), re.compile(r"(db)?(?:[ic]*|([kmuµn]?)\(?v(?:/m)?\)?)")


class FarField(NamedTuple):
    """Angles in degrees. By component, the `fields` that have a phase, and the `sizes` of all."""

    theta: Real
    phi: Real
    fields: dict[str, Complex]
    sizes: dict[str, list[Real]]


def interpret_columns(columns: Columns) -> FarField:
    """Columns that are none of these, such as an axial ratio, do not bear on the pattern."""
    angles, parts = dict[str, Real](), defaultdict[tuple[str, str], list[tuple[str, Real]]](list)
    for name, values in columns:
        stem, _, unit = name.rstrip("]").partition("[")
        if found := re.fullmatch(r"(theta|phi)[_(]?(\w*\.?|°)\)?", stem):
            angles[found[1]] = _convert_to_degrees(name, unit or found[2], values)
        elif component := next((key for key, words in _COMPONENTS.items() if re.search(words, stem)), None):
            part = next((key for key, start in _PARTS.items() if re.match(start, stem)), "size")
            parts[component, part].append((name, values))
    if len(angles) < 2:
        raise InputError("", "needs one column of theta and one of phi")
    sizes = {key: [_convert_to_size(*each) for each in found] for (key, part), found in parts.items() if part == "size"}
    fields = {key: field for key in _COMPONENTS if (field := _join_parts(key, parts)) is not None}
    sizes |= {key: [np.abs(field)] for key, field in fields.items()}
    return FarField(angles["theta"], angles["phi"], fields, sizes)


def _join_parts(component: str, parts: dict[tuple[str, str], list[tuple[str, Real]]]) -> Complex | None:
    for pair in (("re", "im"), ("size", "phase")):
        first, second = (parts.get((component, part), []) for part in pair)
        first = [each for each in first if not _POWER.search(each[0])] or first  # the phase is that of the field
        if len(first) > 1 < len(second) + 1 or len(second) > 1:
            raise InputError(
                "", f"has several columns for the component {component}: export one frequency and one port"
            )
        if first and second and pair[0] == "re":
            return np.asarray(
                first[0][1] * _read_unit(first[0][0])[1] + 1j * second[0][1] * _read_unit(second[0][0])[1]
            )
        if first and second:
            name, phases = second[0]
            unit = name.rstrip("]").partition("[")[2] or "rad" * ("_rad" in name)
            return np.asarray(
                _convert_to_size(*first[0]) * np.exp(1j * np.radians(_convert_to_degrees(name, unit, phases)))
            )
    return None


def _convert_to_degrees(name: str, unit: str, values: Real) -> Real:
    if not re.fullmatch(r"|°|deg(rees?|\.)?|rad(ians?|\.)?", unit):
        raise InputError("", f"the unit in its column {name!r:.40} is not known: write deg or rad")
    return np.degrees(values) if unit.startswith("rad") else values


def _read_unit(name: str) -> tuple[bool, float]:
    """Whether the column is in dB, and its unit in volts."""
    stem, _, unit = name.rstrip("]").partition("[")
    if not (found := _UNIT.fullmatch(unit)):
        raise InputError("", f"the unit in its column {name!r:.40} is not known: use dB, V, mV or none")
    return bool(found[1]) or "db" in stem, _PREFIXES[found[2] or ""]


def _convert_to_size(name: str, values: Real) -> Real:
    """The field's magnitude. A gain with no unit at all is in dB if any of it is negative."""
    is_decibels, volts = _read_unit(name)
    is_power = bool(_POWER.search(name)) or (name.startswith("abs") and "[]" in name)
    if values.min() < 0 and not is_decibels and ("[" in name or not is_power):
        raise InputError("", f"its column {name!r:.40} is negative, but does not say that it is in dB")
    if is_decibels or values.min() < 0:
        return np.asarray(10 ** (values / 20) * volts)
    return np.sqrt(values) if is_power else values * volts
