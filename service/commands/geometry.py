"""The request's array from flags."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from service.commands.overrides import Object, part, update
from steadybeam.arrays.geometry import SPEED_OF_LIGHT
from steadybeam.errors import InputError
from steadybeam.files.arrays import Stored
from steadybeam.files.captures import Capture
from steadybeam.numerics.checks import keyword
from steadybeam.result import Notice
from steadybeam.wire.arrays import read_array

Opener = Callable[[str], Stored]
_LAYOUTS = ("spacing", "positions", "ring_radius", "manifold")
_ANTENNAS = ("channel_gains", "coupling", "subarrays")
_NEED_AN_ARRAY = {
    "frequency",
    "speed",
    "azimuth",
    "null",
    "sidelobes",
    "element_power",
    "element_pattern",
    "polarisations",
    *_ANTENNAS,
}
# A recorded frequency and a stated one may differ by half the sample rate, or by this share.
_SAME_FREQUENCY = 1e-3
# The spacings in wavelengths that ordinary arrays have.
_CLOSEST, _WIDEST = 0.1, 0.75


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def apply_array(
    document: Object, flags: Object, opened: Opener, channels: Callable[[], int], capture: Capture | None
) -> list[Notice]:
    recording, bands = capture.stored if capture else None, part(document, "subbands")
    # Bands at absolute frequencies have no one wavelength.
    absolute = bool(bands) and (bands.get("frequencies_hz") is not None or bool(capture and capture.is_real))
    layouts = _list_layouts(document, flags)
    recorded = recording.frequency_hz if recording else None
    stated = flags.get("frequency", part(document, "array").get("frequency_hz"))
    if recording and recorded and isinstance(stated, int | float):
        allowed = max(_SAME_FREQUENCY * recorded, (recording.sample_rate_hz or 0) / 2)
        if abs(stated - recorded) > allowed:
            field = "--frequency" if "frequency" in flags else "array.frequency_hz"
            raise InputError(field, f"is {stated:g} Hz, but the capture was recorded at {recorded:g} Hz")
    for name in flags.keys() & {"polarisation", "boresight"} if "element_pattern" not in flags else ():
        raise InputError(flag(name), "goes with --element-pattern")
    antenna = {name: opened(name).read() for name in _ANTENNAS if name in flags} | _element(flags, opened)
    antenna |= {"polarisations": flags["polarisations"].split(",")} if "polarisations" in flags else {}
    if layouts:
        elements = (lambda: np.shape(antenna["subarrays"])[-1]) if "subarrays" in antenna else channels
        document["array"] = _layout(layouts[0], flags, opened, elements, recorded, absolute)
    elif isinstance(document.get("array"), dict):
        _retune(document["array"], flags)
    for name in flags.keys() & _NEED_AN_ARRAY:
        if not document.get("array"):
            raise InputError(flag(name), f"needs the array: give {', '.join(map(flag, _LAYOUTS))} or --array")
    if "speed" in flags and not (absolute or "frequencies_hz" in flags or document["array"].get("frequency_hz")):
        raise InputError("--speed", "goes with --frequency")
    update(document, "array", antenna | ({"propagation_speed_m_s": flags["speed"]} if "speed" in flags else {}))
    return list(_doubtful_unit(document["array"], flags, layouts[0])) if layouts else []


def _list_layouts(document: Object, flags: Object) -> list[str]:
    """The flag that lays the array out, if one does."""
    layouts = [name for name in _LAYOUTS if name in flags]
    if layouts[1:]:
        raise InputError(flag(layouts[1]), f"give {flag(layouts[0])} or {flag(layouts[1])}, not both")
    if layouts and "array" in flags:
        raise InputError(flag(layouts[0]), f"give --array or {flag(layouts[0])}, not both")
    if layouts and document.get("array"):
        raise InputError(
            flag(layouts[0]), "would replace the request's array, with its type and units: change it there"
        )
    if "panel" in flags and layouts != ["spacing"]:
        raise InputError("--panel", "goes with --spacing")
    return layouts


def _doubtful_unit(array: Object, flags: Object, name: str) -> Iterator[Notice]:
    """A bare number that gives grating lobes in the unit that it was taken in, and none in the other."""
    if name not in ("spacing", "ring_radius") or flags[name][1] or not array.get("frequency_hz"):
        return
    number, per_metre = flags[name][0], array["frequency_hz"] / flags.get("speed", SPEED_OF_LIGHT)
    apart = number * (2 * math.sin(math.pi / array["elements"]) if name == "ring_radius" else 1)
    readings = [("m", "metres", apart * per_metre), ("wl", "wavelengths", apart)]
    (_, unit, taken), (suffix, _, other) = readings if "frequency" in flags else readings[::-1]
    if _CLOSEST < other <= _WIDEST < taken:
        message = (
            f"{flag(name)} {number:g} was taken as {unit}, which puts the elements {taken:.3g} wavelengths apart and "
            f"gives grating lobes. If you meant the other unit, write {number:g}{suffix}"
        )
        yield Notice("grating_lobe", message)


def _layout(
    name: str, flags: Object, opened: Opener, elements: Callable[[], int], recorded: float | None, absolute: bool
) -> Object:
    frequency = flags.get("frequency")
    unit = "wavelengths" if frequency is None and not absolute else "m"
    array: Object
    is_tuned = bool(frequency or recorded or absolute or "frequencies_hz" in flags)
    if name in ("spacing", "ring_radius"):
        length, stated = flags[name]
        unit = stated or unit
        if unit != "m" and "frequencies_hz" in flags and not (frequency or recorded):
            raise InputError(
                flag(name), "is in wavelengths, which differ by frequency: add a unit, or give --frequency"
            )
        if unit == "m" and not is_tuned:
            raise InputError(flag(name), "is in a unit of length: give --frequency")
    if name == "manifold":
        azimuth, elevation, responses = _by_direction(opened(name))
        array = {"type": "measured", "azimuth_deg": azimuth, "elevation_deg": elevation, "responses": responses}
    elif name == "positions":
        positions = opened(name)
        unit, frequency = positions.unit or unit, frequency or recorded
        if unit == "m" and not is_tuned:
            raise InputError("--positions", "are in a unit of length, by their header: give --frequency")
        array = {"type": "custom", f"positions_{unit}": positions.read()}
    elif name == "ring_radius":
        array = {"type": "uca", "elements": elements(), f"radius_{unit}": length}
    elif "panel" in flags:
        array = {"type": "ura", "rows": flags["panel"][0], "columns": flags["panel"][1], f"spacing_{unit}": length}
    else:
        array = {"type": "ula", "elements": elements(), f"spacing_{unit}": length}
    return array | {"frequency_hz": frequency or recorded}


def _retune(array: Object, flags: Object) -> None:
    """Lengths in wavelengths are those at the request's own frequency and speed."""
    if not flags.keys() & {"frequency", "speed"}:
        return
    name, old = "--frequency" if "frequency" in flags else "--speed", array.get("frequency_hz")
    lengths = [field for field in array if field.endswith("_wavelengths") and array[field] is not None]
    if keyword(str(array.get("type"))) == "measured":
        raise InputError(name, "cannot retune a measured array")
    if lengths and not (isinstance(old, int | float) and old > 0):
        raise InputError(name, f"cannot retune {lengths[0]}, because the request's array has no frequency_hz")
    for field in lengths:
        speed = array.get("propagation_speed_m_s") or SPEED_OF_LIGHT
        ratio = (
            flags.get("frequency", array["frequency_hz"]) / array["frequency_hz"] * speed / flags.get("speed", speed)
        )
        array[field] = (np.real(read_array(array[field], 2, pairs=False)) * ratio).tolist()
    array["frequency_hz"] = flags.get("frequency", old)


def _element(flags: Object, opened: Opener) -> dict[str, Any]:
    if "element_pattern" not in flags:
        return {"element": {"type": "cosine", "power": flags["element_power"]}} if "element_power" in flags else {}
    if "element_power" in flags:
        raise InputError("--element-pattern", "give --element-power or --element-pattern, not both")
    azimuth, elevation, response = _by_direction(opened("element_pattern"))
    table = {"type": "table", "azimuth_deg": azimuth, "elevation_deg": elevation, "response": response}
    if flags.get("polarisation") == "both":
        table |= {"response": response[:, :1], "vertical_response": response[:, 1:]}
    return {"element": table}


def _by_direction(stored: Stored) -> tuple[Any, Any, Any]:
    table = np.atleast_2d(stored.read())
    if table.shape[1] < 3 or np.imag(table[:, :2]).any():
        raise InputError("array", "a table needs a column of azimuths, one of elevations, and then the responses")
    return table[:, 0].real, table[:, 1].real, table[:, 2:]
