"""A transmitter's limits, checked."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Real
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks
from steadybeam.request import Request, Transmit

_RECEIVING = ("covariance", "snapshots", "excerpt", "snapshot_count", "interferer_motion_deg")


class Transmitter(NamedTuple):
    """`noise` (L,) is that of the users, if they are served together."""

    element_power: float
    total_power: float | None
    noise: Real | None


def check_transmitter(transmit: Transmit, request: Request) -> Transmitter:
    for field in _RECEIVING:
        if getattr(request, field) is not None:
            raise InputError(field, "is about received data, and a transmitter needs none")
    with within("transmit"):
        element = checks.positive("max_element_power", transmit.max_element_power, 1e30)
        total = (
            None
            if transmit.max_total_power is None
            else checks.positive("max_total_power", transmit.max_total_power, 1e30)
        )
        if (together := checks.switch("together", transmit.together)) != (transmit.noise_power is not None):
            raise InputError("noise_power", "is needed with together" if together else "goes with together")
        noise = None if transmit.noise_power is None else checks.real_array("noise_power", transmit.noise_power).ravel()
        if noise is not None and (noise.size not in (1, len(request.signals)) or noise.min() <= 0):
            raise InputError(
                "noise_power", f"must be one positive value, or one for each of the {len(request.signals)} users"
            )
    for index, signal in enumerate(request.signals):
        for field in ("pilot", "power", "in_data"):
            if getattr(signal, field) is not None:
                raise InputError(f"signals[{index}].{field}", "is about received data, and a transmitter needs none")
        if together != (signal.min_sinr_db is not None):
            raise InputError(
                f"signals[{index}].min_sinr_db", f"{'is needed' if together else 'goes'} with transmit.together"
            )
        if signal.gain_db:
            raise InputError(
                f"signals[{index}].gain_db", "does not apply to a transmitter, whose power limits set the gain"
            )
    return Transmitter(element, total, None if noise is None else np.resize(noise, len(request.signals)))
