"""A checked request. Every vector covers the live elements only."""

from collections.abc import Sequence
from typing import NamedTuple

from steadybeam._types import Complex, Indices
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.nulls import Limit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.result import Notice
from steadybeam.solvers.program import Objective


class Conditioned(NamedTuple):
    """`measured` is the caller's R on the live elements. `loading` is a multiple of its mean diagonal."""

    elements: int
    live: Indices | slice
    measured: Complex
    objective: Objective
    loading: float
    notices: tuple[Notice, ...]


class Scene(NamedTuple):
    covariance: Conditioned
    objective: Objective
    signals: Sequence[WantedSignal]
    limits: Sequence[Limit]
    lattice: Lattice | None
    joint: float | None
    solver: str
    cross_validate: bool
    notices: tuple[Notice, ...]

    @property
    def automatic_radii(self) -> list[int]:
        """The numbers of the signals whose Wasserstein radius is chosen by cross-validation."""
        return [
            signal.number
            for signal in self.signals
            if isinstance(signal.model, WassersteinModel) and signal.model.automatic
        ]
