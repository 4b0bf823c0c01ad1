"""A checked request. It holds no data, and every vector in it covers the live channels only."""

from collections.abc import Sequence
from typing import NamedTuple

from steadybeam.arrays.channels import Channels
from steadybeam.arrays.manifold import Manifold
from steadybeam.constraints.emitters import Emitter
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.nulls import Cap, Limit
from steadybeam.constraints.rejections import Rejection
from steadybeam.constraints.signals import WantedSignal
from steadybeam.result import Notice

# No response is raised above its signal's gain by more than this factor, which is 12 dB.
MOST_RAISED = 4.0


class Specification(NamedTuple):
    """What the weights must meet, and how they are to be found.

    Attributes:
        manifold: the array's response to a direction, if the request has an array.
        limits: the bounds that the weights must meet besides the signals' gains.
        nulls, sidelobes: those limits as they were asked for, which is how they are reported.
        lattice: the weights that the hardware can make, if it has codes.
        objective: `auto`, `power` or `sinr`.
        motion_deg: how far interferers may move either way.
        max_boost: the most that a response is raised above its gain where no sound promise needs it, as a factor.
        neighbours: the signals of other beams that are not in the data, and so interfere beyond what it shows.
        budget: a transmitter's absolute limits. With any, the weights are those that can be scaled up the most.
    """

    channels: Channels
    manifold: Manifold | None
    signals: Sequence[WantedSignal]
    limits: Sequence[Limit]
    nulls: Sequence[Rejection]
    sidelobes: Sequence[Rejection]
    lattice: Lattice | None
    joint_reliability: float | None
    objective: str
    motion_deg: float
    solver: str
    cross_validate: bool
    use_waveform: bool
    notices: tuple[Notice, ...]
    max_boost: float = MOST_RAISED
    neighbours: Sequence[Emitter] = ()
    budget: Sequence[Cap] = ()

    @property
    def has_cones(self) -> bool:
        """False if equalities are all that the weights must meet."""
        return bool(self.limits) or any(signal.model.robust for signal in self.signals)

    @property
    def wants_sinr(self) -> bool:
        """Whether the objective is `sinr` whatever the data shows. A pilot says that its signal is in the data."""
        if self.objective == "auto":
            return any(signal.pilot is not None for signal in self.signals)
        return self.objective == "sinr"
