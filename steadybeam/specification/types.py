"""A checked request. Every vector covers the live elements only."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from steadybeam._types import Complex, Indices, Real
from steadybeam.arrays.manifold import Manifold
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.nulls import Limit
from steadybeam.constraints.rejections import Rejection
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.result import Notice
from steadybeam.solvers.program import Objective


class Shared(NamedTuple):
    """What all bands or all frames together show of one: R, and perhaps the signals' `vectors` (L, M) with amplitudes.

    In that `matrix`, the signals and the interferers have `left` times the correlation that chance would give them.
    """

    matrix: Complex
    vectors: Complex | None
    left: float


class Conditioned(NamedTuple):
    """`measured` is the caller's R on the live elements. `level` is its mean diagonal.

    `loading` is a multiple of that, and so is `stated_loading`, which is None for `auto`. `powers` and `weak` cover
    all the elements. `snapshots` may be only an excerpt, and each of its rows is worth `independence` independent
    ones. `snapshot_count` counts the independent ones behind R. `ordered` rows follow each other in time.
    """

    elements: int
    live: Indices | slice
    measured: Complex
    objective: Objective
    level: float
    loading: float
    stated_loading: float | None
    snapshots: Complex | None
    snapshot_count: int | None
    powers: Real
    weak: Sequence[int]
    notices: tuple[Notice, ...]
    memo: dict[str, Any]
    independence: float = 1.0
    shared: Shared | None = None
    ordered: bool = True
    # R with each moment weighted by one over the wanted signals' power then, where that varies, as in speech.
    pauses: Complex | None = None

    @property
    def unused(self) -> set[int]:
        """The dead and the disabled elements."""
        return set() if isinstance(self.live, slice) else set(range(self.elements)) - set(self.live.tolist())


class Scene(NamedTuple):
    """`goal` names the objective, and `objective` is the matrix that is minimised.

    `extra` are further constraints that make the signals' promises true. They are met, and not reported on.
    A `diagnosis` of the array's faults that is already known is not made again. The solver may begin at `start`.
    A band of a time record is `flat`: its gain should stay near its neighbours'. Weights that never leave, as a
    fold's, need be optimal only within the share `tolerance`.
    """

    covariance: Conditioned
    objective: Objective
    signals: Sequence[WantedSignal]
    limits: Sequence[Limit]
    lattice: Lattice | None
    joint: float | None
    solver: str
    cross_validate: bool
    notices: tuple[Notice, ...]
    goal: str
    manifold: Manifold | None
    nulls: Sequence[Rejection]
    sidelobes: Sequence[Rejection]
    motion_deg: float
    extra: Sequence[WantedSignal] = ()
    diagnosis: tuple[Notice, ...] | None = None
    start: Complex | None = None
    flat: bool = False
    tolerance: float = 0.0
    use_waveform: bool = True
    # The real vectors that a tracker last saw, by signal.
    remembered: Mapping[int, Complex] = {}

    @property
    def constraints(self) -> list[WantedSignal]:
        return [*self.signals, *self.extra]

    @property
    def has_cones(self) -> bool:
        """False if equalities are all that the weights must meet."""
        return bool(self.limits or self.extra) or any(signal.model.robust for signal in self.signals)

    @property
    def automatic_radii(self) -> list[int]:
        """The numbers of the signals whose Wasserstein radius is chosen by cross-validation."""
        return [
            signal.number
            for signal in self.signals
            if isinstance(signal.model, WassersteinModel) and signal.model.automatic
        ]
