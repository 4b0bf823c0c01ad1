"""The thresholds that several steps share. A step's own stand at the top of its file."""

import math

import numpy as np
from scipy.special import gammainccinv, ndtri

from steadybeam._types import Real

# Probabilities.
# How often chance may pass for a finding: a source in noise, a fault in a sound array, a pilot in other data.
FALSE_ALARM = 1e-3
# The same in deviations of a Gaussian, on one side.
DEVIATIONS = float(-ndtri(FALSE_ALARM))
# The same as a log-likelihood, or as a complex Gaussian's energy over its variance. Anything larger is real.
REAL = -math.log(FALSE_ALARM)

# Losses.
# Unwanted power below this share of the noise at the output costs 0.1 dB, which is not worth any work.
HARMLESS = 0.025
# This share costs 0.4 dB, which is worth a look but no warning.
SLIGHT = 0.1
# A ratio of powers of 1 dB, from which one answer is plainly better than another.
NOTICEABLE = 1.26
# Within this factor of the noise, a source is no more than twice as strong as it, and its eigenvector a poor guide.
FAINT = 3.0
# Sources lie within this factor of the noise, 60 dB, and no steering vector is better than one part in as many.
RANGE = 1e6

# Shares of a steering vector's energy.
# Two unrelated ones have 1 / M in common on average. Near sidelobes have this many times more.
OVERLAP = 1.5
# An ordinary array's errors stay under this: about 0.9 dB and 9° per element.
ERRORS = 0.035
# Those of an array that is badly out of calibration stay under this: about 1.5 dB and 18°.
GROSS_ERRORS = 0.12

# Sizes.
# From this many snapshots per element on, sampling costs under 0.5 dB and hardly spreads the noise's eigenvalues.
AMPLE = 10
# Power is averaged over this many independent neighbours, in time or in frequency, which measure it to a quarter.
NEIGHBOURS = 17
# This many rows measure a spectrum's shape to a few percent, and a delay to a hundredth of a sample at 0 dB of SNR.
ROWS = 2048
# A search has this many points to a sample, a symbol or a cycle. Between them the peak is a parabola.
FINE = 8
# Each of Newton's steps doubles the digits, so these are enough from a start on a grid.
STEPS = 4


def bound_chance_energy(count: Real | float, tries: int = 1) -> Real:
    """The most that chance lifts the mean of `count` complex Gaussians' energies, as a factor, in any of the tries."""
    return np.asarray(gammainccinv(count, FALSE_ALARM / tries) / count)
