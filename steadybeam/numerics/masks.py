"""A pilot with gaps, checked."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Flags
from steadybeam.errors import InputError
from steadybeam.numerics import checks


def check_pilot_gaps(pilot: ArrayLike, known: ArrayLike | None) -> tuple[Complex, Flags]:
    """The samples, which are zero where they are not known, whatever was given there."""
    if known is None:
        return (samples := checks.complex_array("pilot", pilot)), np.ones(samples.shape, bool)
    try:
        flags, given = np.asarray(known), np.asarray(pilot)
    except ValueError:
        raise InputError("pilot_known", "and the pilot must be rectangular arrays") from None
    if flags.dtype.kind not in "biufc" or not np.isin(flags, (0, 1)).all():
        raise InputError("pilot_known", "must be true or false for each sample")
    if flags.squeeze().shape != given.squeeze().shape:
        shapes = f"{checks.shape_of(flags)}, but the pilot has {checks.shape_of(given)}"
        raise InputError("pilot_known", f"has shape {shapes}")
    flags = (flags != 0).reshape(given.shape)
    return checks.complex_array("pilot", np.where(flags, given, 0) if given.dtype.kind in "biufc" else given), flags
