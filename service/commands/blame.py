"""The flag behind a field that an error names."""

import re

from service.commands.assembly import CALIBRATION_FLAGS, HARDWARE_FLAGS, NULL_FLAGS
from service.commands.fields import fields
from service.commands.geometry import flag
from service.commands.overrides import Object
from service.commands.radar import RADAR_FLAGS
from service.commands.wideband import BAND_FLAGS

# For the start of a path without its indices, the flags that may have set it.
_BY_PATH = {
    **{f"hardware.{field}": (name,) for name, field in HARDWARE_FLAGS.items()},
    **{f"signals.calibration.{field}": (name,) for name, field in CALIBRATION_FLAGS.items()},
    **{f"nulls.{field}": (name,) for name, field in NULL_FLAGS.items()},
    **{f"array.{name}": (name,) for name in ("channel_gains", "coupling", "subarrays")},
    **{name: (name,) for name in ("covariance", "snapshots", "weights", "sidelobes")},
    **{f"subbands.{field}": (name,) for name, field in BAND_FLAGS.items()},
    **{f"space_time.{field}": (name,) for name, field in RADAR_FLAGS.items()},
    "subbands.channel_delays": ("channel_delays",),
    "signals.pilot_known": ("pilot_known",),
    "subbands.frequencies_hz": ("band_frequencies",),
    "signals.azimuth_deg": ("azimuth",),
    "signals.elevation_deg": ("elevation", "azimuth"),
    "signals.steering_vector": ("steering",),
    "signals.pilot": ("pilot",),
    "signals.calibration.align": ("align",),
    "nulls": ("null",),
    "disabled_elements": ("disable",),
    "array.frequency_hz": ("frequency",),
    "array.propagation_speed_m_s": ("speed",),
    "array.element": ("element_power", "element_pattern"),
    "array": ("panel", "spacing", "positions", "ring_radius", "manifold"),
}
_PLACES = {
    "signal": "signals.",
    "uncertainty": "signals.uncertainty.",
    "tolerances": "signals.tolerances.",
    "options": "options.",
}


def flag_for(path: str, flags: Object) -> str | None:
    """The flag that was given for this field or, if the field is one that is missing, the flag that would give it."""
    plain = re.sub(r"\[\d+\]", "", path)
    derived = {_PLACES.get(field.place, "") + field.name: (field.key,) for field in fields()}
    known = _BY_PATH | derived
    for start in sorted(known, key=len, reverse=True):
        if f"{plain}.".startswith(f"{start}."):
            if given := [name for name in known[start] if name in flags]:
                return flag(given[0])
            if start == plain and "request" not in flags and len(known[start]) == 1:
                return flag(known[start][0])
    return "--output" if path == "output" else None
