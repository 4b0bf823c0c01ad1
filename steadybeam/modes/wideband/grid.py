"""The bands' frequencies, checked."""

from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices, Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks
from steadybeam.request import Subbands

MOST_BANDS = 16_384
# The sample rate may be this many times a band's width. The taps are a few times as long.
_FINEST = 65_536


class Sampling(NamedTuple):
    """How a time record was sampled, and the limits of its bands. `carrier_hz` is the frequency of its DC."""

    rate_hz: float
    carrier_hz: float
    is_real: bool
    from_hz: float
    to_hz: float


class Grid(NamedTuple):
    """`order` is each band's place in the caller's own stacks."""

    frequencies_hz: Real
    order: Indices
    sampling: Sampling | None
    bundle: int = 1
    delays: Real | None = None

    def alignment(self) -> Complex:
        """(F, M): what takes the channels' `delays` out of each band's centre."""
        assert self.sampling is not None and self.delays is not None
        cycles = (self.frequencies_hz - self.sampling.carrier_hz) / self.sampling.rate_hz
        return np.asarray(np.exp(2j * np.pi * np.outer(cycles, self.delays)))


def lay_bands(subbands: Subbands, carrier_hz: float | None, is_real: bool) -> Grid:
    if subbands.frequencies_hz is not None:
        for field in ("count", "sample_rate_hz", "from_hz", "to_hz", "real", "channel_delays"):
            if getattr(subbands, field) is not None:
                raise InputError(field, "is for a time record, and frequencies_hz for data in bands: give one kind")
        given = checks.real_array("frequencies_hz", subbands.frequencies_hz).ravel()
        checks.at_most("frequencies_hz", len(given), MOST_BANDS, "bands")
        frequencies, order = np.unique(given, return_index=True)
        if len(frequencies) < len(given):
            raise InputError("frequencies_hz", "names a frequency twice")
        bundle = 1 if subbands.bundle is None else checks.whole("bundle", subbands.bundle, 1, len(given))
        return Grid(frequencies, order, None, bundle)
    if subbands.bundle is not None:
        raise InputError("bundle", "is for data in bands, with frequencies_hz: for a time record, use fewer bands")
    if subbands.count is None:
        raise InputError("count", "give count and sample_rate_hz for a time record, or frequencies_hz")
    count, rate = (
        checks.whole("count", subbands.count, 1, MOST_BANDS),
        checks.positive("sample_rate_hz", subbands.sample_rate_hz),
    )
    carrier = 0.0 if is_real else carrier_hz or 0.0
    lowest, highest = 0.0 if is_real else carrier - rate / 2, carrier + rate / 2
    low, high = (
        default if value is None else checks.number(field, value)
        for field, value, default in (("from_hz", subbands.from_hz, lowest), ("to_hz", subbands.to_hz, highest))
    )
    for field, value in (("from_hz", low), ("to_hz", high)):
        if not lowest - 1e-9 * rate <= value <= highest + 1e-9 * rate:
            raise InputError(
                field, f"is {value:g} Hz, but the record holds {lowest:g} to {highest:g} Hz: limits are absolute"
            )
    if not high - low >= count * rate / _FINEST:
        raise InputError("to_hz", f"must be at least {count * rate / _FINEST:g} Hz above from_hz, for {count} bands")
    centres = low + (np.arange(count) + 0.5) * ((high - low) / count)
    delays = None
    if subbands.channel_delays is not None:
        delays = checks.real_array("channel_delays", subbands.channel_delays).ravel()
        checks.at_most("channel_delays", float(np.abs(delays).max()), _FINEST, "samples of delay")
    return Grid(centres, np.arange(count), Sampling(rate, carrier, is_real, low, high), 1, delays)
