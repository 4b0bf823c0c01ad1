"""Snapshots summed into a covariance a block at a time, and the faults that only the samples themselves show."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import binary_opening
from scipy.special import betainc

from steadybeam._types import Complex, Flags
from steadybeam.noise.independence import estimate_independent_share
from steadybeam.result import Notice

_FEWEST = 16
# The least share of samples at one end of the range that is clipping, and how often a mean may pass for an offset.
_CLIPPED, _CHANCE = 1e-3, 1e-5
# The most samples, of all channels together, in an excerpt: 2 MB.
_EXCERPT = 1 << 17


def _find_blank_rows(block: Complex) -> Flags:
    """Only long runs count, since a quiet capture in whole numbers has single rows of zeros. Nor does all of it."""
    blank = ~block.any(axis=1)
    return np.asarray(binary_opening(blank, np.ones(_FEWEST)) & ~blank.all())


class Sums:
    def __init__(self, elements: int) -> None:
        # `blank` snapshots are all zero, as where a recorder filled in for lost ones. They are not in the `count`.
        self.count, self.blank, self._worth, self._is_real = 0, 0, 0.0, True
        self._total, self._products = np.zeros(elements, np.complex128), np.zeros((elements, elements), np.complex128)
        # The total with the second half of each block negated, which holds no offset.
        self._swing = np.zeros(elements, np.complex128)
        # For each sign, how often the highest values of I and Q occur.
        self._extremes: tuple[Counter[float], Counter[float]] = Counter(), Counter()

    def add(self, block: Complex) -> None:
        """(n, M), contiguous and of complex128."""
        if not self.count:
            self._first = block[: _EXCERPT // block.shape[1]]
        if not block[:, 0].all() and (blank := _find_blank_rows(block)).any():
            self.blank, block = self.blank + int(blank.sum()), block[~blank]
        self.count += len(block)
        first, second = block[: (half := len(block) // 2)].sum(axis=0), block[half : 2 * half].sum(axis=0)
        self._total += first + second + block[2 * half :].sum(axis=0)
        self._swing += first - second
        self._products += (products := block.T @ block.conj())
        self._worth += len(block) * estimate_independent_share(block, products / len(block))
        self._is_real = self._is_real and not block.imag.any()
        parts = block.view(np.float64).ravel()
        for extremes, top in zip(self._extremes, (parts.max(), parts.min()), strict=True):
            if (count := int(np.count_nonzero(parts == top))) > 1:
                sizes = parts * np.sign(top)
                below = sizes.max(where=sizes < abs(top), initial=0.0)
                extremes[float(below)] += int(np.count_nonzero(sizes == below))
            extremes[abs(float(top))] += count

    @property
    def independent(self) -> int:
        """How many independent snapshots they are worth. Enough of them to fill R count as enough."""
        return min(max(round(self._worth), len(self._total) + 1), self.count)

    @property
    def mean(self) -> Complex:
        return self._total / self.count

    def covariance(self, centred: bool) -> Complex:
        return self._products / self.count - (np.outer(self.mean, self.mean.conj()) if centred else 0)

    def fields(self, centred: bool) -> dict[str, Any]:
        """What stands in a request in place of all the snapshots."""
        excerpt = self._first - (self.mean if centred else 0)
        return {"covariance": self.covariance(centred), "snapshot_count": self.independent, "excerpt": excerpt}

    def notices(self, centred: bool) -> Iterator[Notice]:
        if self._is_real:
            message = "the snapshots are real, not complex baseband: if they hold I and Q side by side, combine them"
            yield Notice("real_snapshots", message)
        if self.blank:
            yield Notice("data_left_out", f"{self.blank:,} snapshots are zero on every channel, and were left out")
        if self.count < _FEWEST:
            return
        if share := self._clipped_share():
            message = f"{share:.1%} of the samples lie at the end of their range, so the receiver clips: lower its gain"
            yield Notice("clipping", message)
        if not centred and self._has_offset():
            message = (
                "the snapshots have a constant offset, as from a receiver's DC, which counts as a source: "
                "set remove_dc unless it is a carrier that you want"
            )
            yield Notice("dc_offset", message)

    def _clipped_share(self) -> float:
        """Samples pile up at the rail: more of them are there than one step below it."""
        parts, clipped = 2 * self.count * len(self._total), 0
        for extremes in self._extremes:
            top, *lower = sorted(extremes, reverse=True)
            if top and lower and max(2 * extremes[lower[0]] + 3, _CLIPPED * parts / 2) < extremes[top] < 0.4 * parts:
                clipped += extremes[top]
        return clipped / parts

    def _has_offset(self) -> bool:
        """Hotelling's test, of an offset that is also at least a tenth as strong as all else in its direction."""
        elements, mean = len(self._total), self.mean
        if self.count <= elements or not self._products.any():
            return False
        matrix = self.covariance(False)
        loaded = matrix + 1e-12 * matrix.trace() * np.eye(elements)
        share = min(float(np.vdot(mean, np.linalg.solve(loaded, mean)).real), 1.0)
        halves = 0.5 if self._is_real else 1
        if share <= 0.1 or betainc(halves * (self.count - elements), halves * elements, 1 - share) >= _CHANCE:
            return False
        # Oversampled noise has a large mean too, but then the halves of the capture differ by as much.
        swing = float(np.vdot(self._swing, np.linalg.solve(loaded, self._swing)).real) / self.count**2
        return bool(betainc(halves * elements, halves * elements, swing / (swing + share)) < _CHANCE**0.5)
