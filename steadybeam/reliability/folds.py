"""Cross-validation folds over the calibration rows of a scene."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.reliability.copies import distinct
from steadybeam.scene import Scene

FOLDS = 5
FEWEST_ROWS = 3


def assign(scene: Scene) -> dict[int, Indices]:
    """Each row's fold, by signal number.

    Signals with equally many rows lose the same ones, because their captures often share one error.
    Copies of a row stay together. The shuffle is seeded.
    """
    folds = {}
    for look in scene.looks:
        if look.samples is not None and (ranks := distinct(look.samples)).max() + 1 >= FEWEST_ROWS:
            folds[look.number] = np.random.default_rng(0).permutation(ranks.max() + 1)[ranks] % FOLDS
    return folds


def split(scene: Scene, folds: dict[int, Indices]) -> Iterator[tuple[Scene, dict[int, Complex]]]:
    """Each fold's scene, with all signals refitted without the fold, and the rows left out by signal number."""
    for fold in range(FOLDS):
        looks, held_out = list(scene.looks), {}
        for number, assigned in folds.items():
            look = looks[number]
            if look.samples is not None and (assigned == fold).any():
                kept, held_out[number] = look.samples[assigned != fold], look.samples[assigned == fold]
                looks[number] = look._replace(samples=kept, law=look.law.refit(kept))
        if held_out:
            yield scene._replace(looks=looks), held_out
