"""What a caller asks for. Field names match the HTTP API. Values are checked when a design starts."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from steadybeam.geometry import Array
from steadybeam.models.base import Uncertainty
from steadybeam.models.nominal import Nominal
from steadybeam.tolerances import Tolerances

SOLVERS = ("auto", "native", "clarabel", "mosek")


@dataclass(frozen=True, eq=False)
class Calibration:
    """Rows (N, M) of mismatch δ, or of measured vectors â + δ.

    `align` removes each measured vector's common `phase` (the default), `gain_and_phase`, or `none`.
    `validation` holds more rows of the same kind, which the design never sees.
    """

    mismatch_samples: ArrayLike | None = None
    _: KW_ONLY
    measured_vectors: ArrayLike | None = None
    align: str | None = None
    validation: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    """A wanted signal, given by its steering vector (M,) or by its direction.

    The weights keep |wᴴ(â + δ)| at `gain_db` or above with probability `reliability`.
    """

    steering_vector: ArrayLike | None = None
    _: KW_ONLY
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    uncertainty: Uncertainty = Nominal()
    reliability: float = 0.9
    gain_db: float = 0.0
    phase_deg: float = 0.0
    calibration: Calibration | None = None
    tolerances: Tolerances | None = None
    name: str | None = None


@dataclass(frozen=True, eq=False)
class Null:
    """A direction to reject: exactly, or down to `max_gain_db` over `width_deg` of azimuth."""

    steering_vector: ArrayLike | None = None
    _: KW_ONLY
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    max_gain_db: float | None = None
    width_deg: float = 0.0


@dataclass(frozen=True)
class SidelobeLimit:
    """The gain stays below `max_gain_db` for all azimuths from `from_deg` to `to_deg`, at one elevation."""

    from_deg: float
    to_deg: float
    max_gain_db: float
    elevation_deg: float = 0.0


@dataclass(frozen=True)
class Hardware:
    """A phase shifter and a step attenuator per element. A `gain_range_db` of 0 means phase only."""

    phase_bits: int
    gain_step_db: float = 0.5
    gain_range_db: float = 31.5


class Options(TypedDict, total=False):
    """The keyword arguments of `design` and `evaluate`. `Request` describes each."""

    snapshots: ArrayLike | None
    array: Array | None
    nulls: Sequence[Null]
    sidelobes: Sequence[SidelobeLimit]
    disabled_elements: Sequence[int]
    hardware: Hardware | None
    joint_reliability: float | None
    solver: str
    diagonal_loading: float | Literal["auto"]
    cross_validate: bool


@dataclass(frozen=True, eq=False)
class Request:
    """One design.

    Attributes:
        covariance: R = E[x xᴴ], (M, M), in any units.
        signals: the signals to keep.
        snapshots: (K, M), in place of `covariance`.
        array: the geometry, needed only for directions.
        nulls, sidelobes: where the gain must be low.
        disabled_elements: zero-based indices whose weight is zero.
        hardware: the codes that the weights must be made of.
        joint_reliability: the probability that all signals hold at once.
        solver: `auto`, `native`, `clarabel` or `mosek`.
        diagonal_loading: a multiple of the mean of R's diagonal; `auto` loads only a singular R.
        cross_validate: False skips the extra solves, and a prediction that needs them is None.
    """

    covariance: ArrayLike | None = None
    signals: Sequence[Signal] = ()
    _: KW_ONLY
    snapshots: ArrayLike | None = None
    array: Array | None = None
    nulls: Sequence[Null] = ()
    sidelobes: Sequence[SidelobeLimit] = ()
    disabled_elements: Sequence[int] = ()
    hardware: Hardware | None = None
    joint_reliability: float | None = None
    solver: str = "auto"
    diagonal_loading: float | Literal["auto"] = "auto"
    cross_validate: bool = True
