"""What is known of the sources beyond one covariance and its specification."""

from collections.abc import Mapping
from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.numerics.chance import FALSE_ALARM

# The share of scenes that are taken to hold a copy of a wanted signal, where no waveform says so.
_COPY_PROBABILITY = 0.01


class Priors(NamedTuple):
    """By default nothing is known.

    Attributes:
        last_seen: by signal, its real vector (M,) in earlier data. It is recognised near that, also outside its model.
        source_vectors: the signals' vectors (L, M) with their amplitudes, as other data shows them.
        chance_share: in K snapshots two waveforms correlate by chance, with a variance of 1 / K. The covariance has
            this multiple of that, which is not 1 if it was corrected by other data.
        copy_probability: that an interferer is a copy of a wanted signal, as a repeater's or an echo is.
    """

    last_seen: Mapping[int, Complex] = {}
    source_vectors: Complex | None = None
    chance_share: float = 1.0
    copy_probability: float = _COPY_PROBABILITY

    def pool(self, chance_share: float, source_vectors: Complex | None = None) -> "Priors":
        """For a covariance that many bands or frames have shaped. A false copy would spoil all, so it is rarer."""
        return Priors(self.last_seen, source_vectors, chance_share, _COPY_PROBABILITY * FALSE_ALARM)


NO_PRIORS = Priors()
