"""Element positions from a table, by the axes and units that its header names."""

import re

import numpy as np

from steadybeam._types import Real
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored

_AXIS = re.compile(r"(?<![a-z])([xyz])(?![a-z])", re.IGNORECASE)
_METRES = {
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "µm": 1e-6,
    "km": 1e3,
    "in": 0.0254,
    "inch": 0.0254,
    "inches": 0.0254,
    "feet": 0.3048,
    "ft": 0.3048,
}
_METRES |= {
    f"{prefix}{word}": _METRES[short]
    for prefix, short in (("", "m"), ("centi", "cm"), ("milli", "mm"))
    for word in ("metre", "meter", "metres", "meters")
}
_WAVELENGTHS = {"λ", "lambda", "wl", "wavelength", "wavelengths"}
_TITLE_UNIT = re.compile(r"(?:\bin\s+|\bunits?\W+|[(\[](?=\w+\s*[)\],;]))([^\W\d_]+)\b(?!\s*=)", re.IGNORECASE)
_LONE_WORD = re.compile(r"(?<![\w./-])(?<!\d )(?<!half )([^\W\d_]+)\b(?!\s*[=/-]|\s+(?:of|is)\b|:?\s+\d)")
# As in "in 0.1 mm", "in half wavelengths" or "in λ/2".
_SCALED_UNIT = re.compile(
    r"(?:\bin\s+|\bunits?\W+(?:of\s+)?)"
    r"(?:(?:\d[\d.e^*/-]*|half|quarter|tenths? of an?)[\s-]*([^\W\d_]+)|(\w+)\s*/\s*\d)",
    re.IGNORECASE,
)
_PLAIN_WORDS = {"pos", "position", "coord", "coordinate", "element", "antenna", "mic", "p"}


def read_positions(values: Real, names: list[str], title: str) -> Stored:
    """(M, 3). With only x and y, the array lies at z = 0. The `title` may give the unit of columns that have none."""
    stated = _find_title_units(title)
    if len(stated) > 1 and not (names and all(map(_unit, names))):
        raise InputError("", f"its title {title!r:.120} names several units: give each column's, as in x (mm)")
    common = stated.pop() if stated else None
    if not names:
        kind = common and ("m" if common in _METRES else "wavelengths")
        return Stored.of(_drop_index_column(values) * _METRES.get(common or "", 1.0), kind)
    axes = [found[1].lower() if (found := _AXIS.search(name)) else "" for name in names]
    if sorted(axes) not in (["x", "y"], ["x", "y", "z"]):
        raise InputError("", f"its header {names!r:.120} must name x, y and z once each, or x and y, and nothing else")
    units = [_unit(name) or common for name in names]
    kinds = {None if unit is None else "m" if unit in _METRES else "wavelengths" for unit in units}
    if len(kinds) > 1:
        raise InputError("", f"its header {names!r:.120} must give every axis a unit of one kind, or none")
    placed = np.zeros((len(values), 3))
    placed[:, ["xyz".index(axis) for axis in axes]] = values * [_METRES.get(unit or "", 1.0) for unit in units]
    return Stored.of(placed, kinds.pop())


def _find_title_units(title: str) -> set[str]:
    """Those that are announced, as by "in" or a bracket, or that stand alone. One after a number is that number's."""
    units = _METRES.keys() | _WAVELENGTHS
    if any(word.lower() in units for found in _SCALED_UNIT.findall(title) for word in found):
        raise InputError("", f"its title {title!r:.120} scales its unit: convert the positions to a plain one")
    alone = {word.lower() for word in _LONE_WORD.findall(title) if word != "M"} - {"in"}
    return ({unit.lower() for unit in _TITLE_UNIT.findall(title)} | alone) & units


def _unit(name: str) -> str | None:
    words = set(re.findall(r"[^\W\d_]+", _AXIS.sub(" ", name, 1).lower())) - _PLAIN_WORDS
    words -= {"in"} if len(words) > 1 else set()
    is_scaled = re.search(r"[\d½¼]", name) and (words or re.search(r"[(\[*/]", name))
    if is_scaled or len(words) > 1 or not words <= _METRES.keys() | _WAVELENGTHS:
        raise InputError("", f"the unit in its column {name!r:.40} is not known: use m, cm, mm, in, ft or wavelengths")
    return words.pop() if words else None


def _drop_index_column(values: Real) -> Real:
    counts = len(values) > 2 and values[0, 0] in (0, 1) and (np.diff(values[:, 0]) == 1).all()
    if counts and values.shape[1] == 4:
        return values[:, 1:]
    if counts and values.shape[1] == 3 and values[:, 1:].any():
        raise InputError(
            "", "its first column counts its rows, and may be an index or x: add a header, such as index,x,y"
        )
    return values
