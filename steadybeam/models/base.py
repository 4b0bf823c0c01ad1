"""What an uncertainty model must know: its constraint, how far weights are from it, and their reliability."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Complex, Indices
from steadybeam.arrays.tolerances import PerturbedArray
from steadybeam.numerics import checks
from steadybeam.numerics.blas import inner
from steadybeam.result import Method
from steadybeam.solvers.program import Equality, Margin


class Context(NamedTuple):
    """What a model may draw on. `samples` and `perturbed` cover the `live` elements only."""

    elements: int
    live: Indices | slice
    samples: Complex | None
    perturbed: PerturbedArray | None

    def mean(self, value: ArrayLike | None) -> Complex | None:
        """A stated mean on the live elements. A lone 0 stands for the zero vector."""
        if value is None:
            return None
        mean = checks.complex_array("mean", value)
        if mean.size == 1 and not mean.any():
            mean = np.zeros(self.elements, np.complex128)
        return checks.vector("mean", mean, self.elements)[self.live]


class MismatchModel(ABC):
    """A model with clean numbers. It promises |wᴴ(â + δ)| ≥ |wᴴ·centre| − `deviation` with a given probability."""

    # Whether the model promises anything.
    robust = True
    # Whether the constraint depends on the target reliability.
    probabilistic = True
    # Whether the model was fitted on the calibration samples, which then prove nothing about the weights.
    fitted = False
    # Whether the model only summarises the signal's tolerances, so that simulating them predicts better.
    from_tolerances = False
    # A mean that the caller stated, which adds to the errors that tolerances describe.
    stated_mean: Complex | None = None

    @abstractmethod
    def constraint(self, centre: Complex, gain: float, reliability: float) -> Margin | Equality:
        """The constraint on the weights, for a `centre` that is already turned to the wanted phase."""

    @abstractmethod
    def deviation(self, weights: Complex, reliability: float) -> float:
        """The most gain that mismatch takes away. It checks `constraint`, so it does not call it."""

    @abstractmethod
    def bound_reliability(self, weights: Complex, headroom: float) -> float | None:
        """The highest reliability whose `deviation` is within `headroom`, which may be negative."""

    def centre(self, steering: Complex) -> Complex:
        return steering

    def predict_reliability(self, weights: Complex, steering: Complex, gain: float) -> tuple[float, Method] | None:
        """The reliability under the model alone, where it singles out a distribution."""
        return None

    def floor(self, weights: Complex, steering: Complex, reliability: float) -> float | None:
        """A gain that is exceeded with this probability."""
        return abs(inner(weights, self.centre(steering))) - self.deviation(weights, reliability)

    def mismatch_moments(self, elements: int) -> tuple[Complex, Complex] | None:
        """A typical mean (M,) and covariance (M, M) of δ, where the model's own numbers give them."""
        return None

    def refit(self, samples: Complex) -> "MismatchModel":
        """The model that these calibration samples would have given."""
        return self


class Uncertainty(ABC):
    """A model as the caller states it."""

    tag: ClassVar[tuple[str, str]]

    @abstractmethod
    def resolve(self, context: Context) -> MismatchModel:
        """Check the fields and reduce them to the live elements."""
