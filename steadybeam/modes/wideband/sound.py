"""Bands that suit sound."""

import math
from dataclasses import replace

from steadybeam.numerics import checks
from steadybeam.request import Subbands
from steadybeam.result import Notice

# No sound in air or water is faster.
FASTEST_SOUND_M_S = 2000.0
_SPEECH_HZ = 100.0, 8000.0
# A band resolves echoes that last about one over its width.
_BEST_WIDTH_HZ, _WIDEST_HZ, _MOST_CHOSEN = 25.0, 125.0, 1024
# A record must last this many times one over the bands' width, for each channel.
_PERIODS = 8


def choose_sound_bands(subbands: Subbands, speed: object, length: int, channels: int) -> tuple[Subbands, list[Notice]]:
    """For a real record of this shape. Stated bands stay, and so does whatever is not sound."""
    if not isinstance(speed, int | float) or speed > FASTEST_SOUND_M_S or subbands.frequencies_hz is not None:
        return subbands, []
    rate, is_stated = checks.positive("sample_rate_hz", subbands.sample_rate_hz), subbands.count is not None
    low, high = (0.0, rate / 2) if is_stated else (min(_SPEECH_HZ[0], rate / 8), min(_SPEECH_HZ[1], rate / 2))
    low = low if subbands.from_hz is None else checks.number("from_hz", subbands.from_hz)
    high = (high if high > low else rate / 2) if subbands.to_hz is None else checks.number("to_hz", subbands.to_hz)
    best = max(_BEST_WIDTH_HZ, _PERIODS * channels * rate / max(length, 1), (high - low) / _MOST_CHOSEN)
    count = max(math.floor((high - low) / best), 1)
    if not is_stated:
        message = (
            f"{count} bands from {low:g} to {high:g} Hz were chosen for sound: state count, from_hz and to_hz for "
            f"others"
        )
        return replace(subbands, count=count, from_hz=low, to_hz=high), [Notice("bands_chosen", message)]
    if (width := (high - low) / checks.whole("count", subbands.count, 1)) <= max(_WIDEST_HZ, 2 * best):
        return subbands, []
    message = (
        f"bands of {width:.0f} Hz are too wide for sound, which costs SINR: leave their count out, or give {count}"
    )
    return subbands, [Notice("wide_bands", message)]
