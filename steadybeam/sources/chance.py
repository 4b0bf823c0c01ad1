"""The probabilities and losses from which this package's thresholds follow."""

import math

from scipy.special import ndtri

# How often chance may pass for a finding: a source in noise, a fault in a sound array, a pilot in other data.
FALSE_ALARM = 1e-3
# The same in deviations of a Gaussian, on one side.
DEVIATIONS = float(-ndtri(FALSE_ALARM))
# The same for a complex Gaussian's energy, in multiples of its variance. Anything larger is real.
REAL = -math.log(FALSE_ALARM)
# Unwanted power below this share of the noise at the output costs 0.1 dB, which is not worth any work.
HARMLESS = 0.025
# Two unrelated steering vectors share 1 / M of their energy on average. Near sidelobes share this many times more.
OVERLAP = 1.5
# The share of a steering vector's energy that an ordinary array's errors stay under: about 0.9 dB and 9° per element.
ERRORS = 0.035
# Within this factor of the noise, a source is no more than twice as strong as it, and its eigenvector a poor guide.
FAINT = 3.0
# Power is averaged over this many independent neighbours, in time or in frequency, which measure it to a quarter.
NEIGHBOURS = 17
