"""Decibels."""

import math


def decibels(amplitude: float) -> float:
    """Of an amplitude ratio, and never minus infinity. Halve it for a ratio of powers."""
    return 20 * math.log10(max(amplitude, 1e-150))
