"""Cross-validation folds over the calibration rows of a scene."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.reliability.copies import distinct
from steadybeam.reliability.drift import correlation_length
from steadybeam.scene import Scene

FOLDS = 5
FEWEST_ROWS = 3


def assign(scene: Scene) -> dict[int, Indices]:
    """Each row's fold, by signal number.

    Signals with equally many rows lose the same ones, because their captures often share one error.
    Copies of a row stay together. The shuffle is seeded. If any rows drift, folds are blocks of neighbours.
    """
    folds = {}
    drifting = any(signal.samples is not None and correlation_length(signal.samples) > 1 for signal in scene.signals)
    for signal in scene.signals:
        if signal.samples is not None and (ranks := distinct(signal.samples)).max() + 1 >= FEWEST_ROWS:
            count = ranks.max() + 1
            shuffled = np.random.default_rng(0).permutation(count)[ranks] % FOLDS
            folds[signal.number] = ranks * FOLDS // count if drifting else shuffled
    return folds


def split(scene: Scene, folds: dict[int, Indices]) -> Iterator[tuple[Scene, dict[int, Complex]]]:
    """Each fold's scene, with all signals refitted without the fold, and the rows left out by signal number."""
    for fold in range(FOLDS):
        signals, held_out = list(scene.signals), {}
        for number, assigned in folds.items():
            signal = signals[number]
            if signal.samples is not None and (assigned == fold).any():
                kept, held_out[number] = signal.samples[assigned != fold], signal.samples[assigned == fold]
                signals[number] = signal._replace(samples=kept, model=signal.model.refit(kept))
        if held_out:
            yield scene._replace(signals=signals), held_out
