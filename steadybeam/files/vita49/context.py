"""What context packets state: the frequency, the sample rate, and how the samples are coded."""

from typing import NamedTuple

from steadybeam.errors import InputError

# The fields up to the payload's format, by their bits and their lengths in words.
_WORDS = {
    30: 1,
    29: 2,
    28: 2,
    27: 2,
    26: 2,
    25: 2,
    24: 1,
    23: 1,
    22: 1,
    21: 2,
    20: 2,
    19: 1,
    18: 1,
    17: 2,
    16: 1,
    15: 2,
}
FREQUENCY, FREQUENCY_OFFSET, RATE, STATE, FORMAT = 27, 26, 21, 16, 15
# In the state: that the spectrum is inverted, and that this is known.
INVERTED = 1 << 14 | 1 << 26
_FIXED_POINT, _SINGLE = 0, 14


class Format(NamedTuple):
    """A sample has `parts` numbers of `bits` each, and `vector` channels lie side by side."""

    bits: int
    parts: int = 2
    is_float: bool = False
    vector: int = 1


def read_context(payload: bytes) -> dict[int, int]:
    """The fields that bear on the samples, by their bits."""
    present, fields = int.from_bytes(payload[:4], "big"), {}
    at = 4 + 4 * (present & 0b10001110).bit_count()  # VITA 49.2's further indicator words
    for bit, words in _WORDS.items():
        if present >> bit & 1:
            value, at = int.from_bytes(payload[at : at + 4 * words], "big", signed=bit != FORMAT), at + 4 * words
            if bit in (FREQUENCY, FREQUENCY_OFFSET, RATE, FORMAT) or (bit == STATE and value & INVERTED == INVERTED):
                fields[bit] = INVERTED if bit == STATE else value
    return fields


def read_format(field: int) -> Format:
    word, repeats, vector = field >> 32, field >> 16 & 0xFFFF, field & 0xFFFF
    is_packed, kind, number = word >> 31, word >> 29 & 3, word >> 24 & 31
    bits = max(word >> 6 & 63, word & 63) + 1  # an item lies at the top of its field
    has_tags, is_float = word >> 16 & 255, number == _SINGLE and bits == 32
    if kind > 1 or has_tags or repeats or bits > 32 or (32 % bits and not is_packed):
        raise InputError("", f"states the payload format {field:#018x}, whose packing cannot be read")
    if number != _FIXED_POINT and not is_float:
        raise InputError("", f"states the item format {number}, and only signed fixed point and float32 are read")
    return Format(bits, 1 + kind, is_float, vector + 1)
