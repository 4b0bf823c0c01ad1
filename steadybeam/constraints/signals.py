"""A wanted signal, checked: its steering vector, its gain, and the model that protects it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex, Flags
from steadybeam.arrays.tolerances import Direction, PerturbedArray
from steadybeam.models.base import MismatchModel
from steadybeam.numerics.blas import inner
from steadybeam.solvers.program import Equality, Margin


class PilotChannel(NamedTuple):
    """The `vector` (M,) that carries a pilot, in the phase that reproduces it.

    The true vector has a mean element gain of 1. `norm` is that of the part which interferers do not hide, and
    `deviation` its relative error.
    """

    vector: Complex
    norm: float
    deviation: float


class Pilot(NamedTuple):
    """The `samples` are zero where they are not `known`. A pilot that stands in for a direction has a `channel`."""

    samples: Complex
    known: Flags
    channel: PilotChannel | None = None


class WantedSignal(NamedTuple):
    """A wanted signal. Multiplying its response by `turn` makes the wanted one real."""

    number: int
    name: str | None
    steering: Complex
    gain: float
    turn: complex
    target: float
    model: MismatchModel
    samples: Complex | None = None
    validation: Complex | None = None
    perturbed: PerturbedArray | None = None
    pilot: Pilot | None = None
    # The calibration rows that lie far from the rest: for each place in `samples`, the caller's row number.
    outliers: Mapping[int, int] | None = None
    direction: Direction | None = None
    in_data: bool | None = None
    power: float | None = None
    min_sinr: float | None = None
    # Its place in the request, if it has a beam of its own and so the number 0.
    place: int | None = None

    @property
    def label(self) -> str:
        return f"signals[{self.number if self.place is None else self.place}]" + (
            "" if self.name is None else f" ({self.name!r})"
        )

    @property
    def threshold(self) -> float:
        """The gain that counts as held, so that rounding does not decide an exact tie."""
        return self.gain * (1 - 1e-12)

    def constraint(self) -> Margin | Equality:
        centre = self.model.centre(self.steering)
        return self.model.constraint(centre if self.turn == 1 else centre * self.turn, self.gain, self.target)

    def response(self, weights: Complex) -> complex:
        """The response that the model deviates from, turned so that the wanted one is real."""
        return inner(weights, self.model.centre(self.steering)) * self.turn

    def holds(self, weights: Complex, mismatch: Complex) -> Flags:
        """For each row of mismatch, whether the gain is kept."""
        return np.abs(mismatch @ weights.conj() + np.vdot(weights, self.steering)) >= self.threshold
