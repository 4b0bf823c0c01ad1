"""A filter's threshold, from the powers that it gives for training cells that it has not seen."""

import math

import numpy as np
from scipy.optimize import brentq, nnls

from steadybeam._types import Real


def compute_threshold(powers: Real, leverage: Real, false_alarm: float) -> float:
    """For Gaussian interference. The mean of n such powers is worth fewer than n, since each cell trained the rest."""
    worth = max(len(powers) * (1 - float(leverage.mean())), 2)
    # The space was chosen for its low mean, which understates that by about half a deviation.
    return float(powers.mean() * (1 + 0.5 / math.sqrt(worth)) * worth * (false_alarm ** (-1 / worth) - 1))


def raise_for_texture(
    threshold: float, mean: float, powers: Real, texture: Real, false_alarm: float
) -> tuple[float, float]:
    """The threshold where a cell's mean power is α + β times its texture, and the rate that `threshold` would give.

    `mean` is the power on which that threshold rests.
    """
    weights = 1 / (1 + texture)  # a strong cell scatters more
    (steady, growing), _ = nnls(np.column_stack([weights, texture * weights]), powers * weights / mean)
    scales = np.maximum(steady + growing * texture, 1e-9) * threshold / -math.log(false_alarm)

    def rate(level: float) -> float:
        return float(np.mean(np.exp(-level / scales)))

    if rate(threshold) <= false_alarm:
        return threshold, false_alarm
    highest = -2 * scales.max() * math.log(false_alarm)
    return float(brentq(lambda level: rate(level) - false_alarm, threshold, highest, rtol=1e-4)), rate(threshold)
