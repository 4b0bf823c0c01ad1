"""What a caller asks for. Field names match the HTTP API. Values are checked when a design starts."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from steadybeam.arrays.geometry import Array
from steadybeam.arrays.tolerances import Tolerances
from steadybeam.models.base import Uncertainty

SOLVERS = ("auto", "native", "clarabel", "mosek")
OBJECTIVES = ("auto", "power", "sinr")
MOST_SNAPSHOTS = 10**15
DEFAULT_RELIABILITY = 0.9
# Over HTTP such a field stands inside `options`.
_IN_OPTIONS = {"in_options": True}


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

    The weights keep |wᴴ(â + δ)| at `gain_db` or above with probability `reliability`, by default 0.9.
    Without an `uncertainty` model the signal is nominal. A `pilot` is its known waveform, one sample per snapshot,
    which is sought in them and may stand in for the vector or direction. `pilot_known` is False at its gaps.
    With `range_m` the wave is spherical.
    `in_data` says whether the data holds this signal. Without it, that is found out from the data.
    `power` is that of a signal which is not in the data, at one element and in R's units. `min_sinr_db` is the SINR
    that its link needs. On a polarised array, a `polarisation` that is not given is found from the data.
    In `design_beams`, the gain holds over a sector of `width_deg` in azimuth, with any phase.
    """

    steering_vector: ArrayLike | None = None
    _: KW_ONLY
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    uncertainty: Uncertainty | None = None
    reliability: float | None = None
    gain_db: float = 0.0
    phase_deg: float = 0.0
    calibration: Calibration | None = None
    tolerances: Tolerances | None = None
    name: str | None = None
    pilot: ArrayLike | None = None
    range_m: float | None = None
    in_data: bool | None = None
    pilot_known: ArrayLike | None = None
    power: float | None = None
    min_sinr_db: float | None = None
    polarisation: str | float | None = None
    width_deg: float = 0.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """One beacon at a known place, as its `vector` (M,), its `snapshots` (K, M) or their `covariance` (M, M).

    Its common gain and phase may be anything. `frequency_hz` is by default the array's. `condition` is any label, such
    as a temperature or a day: what changes between conditions counts as drift.
    """

    vector: ArrayLike | None = None
    _: KW_ONLY
    snapshots: ArrayLike | None = None
    covariance: ArrayLike | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    range_m: float | None = None
    frequency_hz: float | None = None
    condition: str | float | None = None


@dataclass(frozen=True, eq=False)
class Null:
    """A direction to reject: exactly, or down to `max_gain_db` over `width_deg` of azimuth.

    With a `reliability` that depth holds with this probability under the tolerances, its own or the array's.
    Without a `polarisation` it holds for every one.
    """

    steering_vector: ArrayLike | None = None
    _: KW_ONLY
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    max_gain_db: float | None = None
    width_deg: float = 0.0
    range_m: float | None = None
    reliability: float | None = None
    tolerances: Tolerances | None = None
    polarisation: str | float | None = None


@dataclass(frozen=True)
class SidelobeLimit:
    """The gain stays below `max_gain_db` for all azimuths from `from_deg` to `to_deg`.

    That is at one elevation, or over a span of them. `reliability` and `tolerances` are as for a `Null`.
    """

    from_deg: float
    to_deg: float
    max_gain_db: float
    elevation_deg: float = 0.0
    _: KW_ONLY
    from_elevation_deg: float | None = None
    to_elevation_deg: float | None = None
    reliability: float | None = None
    tolerances: Tolerances | None = None


@dataclass(frozen=True)
class Hardware:
    """A phase shifter and a step attenuator per element. A `gain_range_db` of 0 means phase only.

    `states` are the measured factors that the part multiplies by, in place of ideal steps: phase codes × attenuation
    codes, or one such table for each element.
    """

    phase_bits: int
    gain_step_db: float = 0.5
    gain_range_db: float = 31.5
    states: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Transmit:
    """Element m sends conj(wₘ) s, for a signal s of unit power. The weights are absolute.

    The beams are a table that is used one at a time, unless they are sent `together`. Then each signal is a user with
    the `noise_power`, one value or one each, and the total power is the least that serves them all.
    """

    max_element_power: float = 1.0
    max_total_power: float | None = None
    together: bool = False
    noise_power: ArrayLike | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Subbands:
    """`count` equal bands of a time record, between two absolute frequencies or over all that it holds.

    For sound, `count` may be left out, and is then chosen with any missing limit.
    For data that is already in bands, give their `frequencies_hz` instead. `real` says whether the record was real,
    and is needed only if its bands' covariances come in its place. `bundle` neighbouring bands of a stack pool their
    pilots and data. The taps take out a record's `channel_delays`, in samples.
    """

    count: int | None = None
    sample_rate_hz: float | None = None
    from_hz: float | None = None
    to_hz: float | None = None
    frequencies_hz: ArrayLike | None = None
    real: bool | None = None
    bundle: int | None = None
    channel_delays: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class SpaceTime:
    """A radar's pulses come at `prf_hz`, and a target of Doppler f turns by exp(+j 2π f p / PRF) over the pulses p.

    `dopplers_hz` are by default one per pulse. `cell` is the range cell under test; without it the weights serve the
    whole cube. `guard_cells` and `training_cells` count both sides of a tested cell, and by default all other cells
    train. `false_alarm` is per cell, look and Doppler.
    """

    prf_hz: float
    _: KW_ONLY
    dopplers_hz: ArrayLike | None = None
    cell: int | None = None
    guard_cells: int = 4
    training_cells: int | None = None
    false_alarm: float = 1e-6


class Options(TypedDict, total=False):
    """The keyword arguments of `design` and `evaluate`, for type checkers. `Request` has their defaults."""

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
    objective: str
    snapshot_count: int | None
    excerpt: ArrayLike | None
    remove_dc: bool
    interferer_motion_deg: float | None
    min_white_noise_gain_db: float | None
    use_waveform: bool
    attitude_deg: ArrayLike | None


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `design`, which describes them."""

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
    solver: str = field(default="auto", metadata=_IN_OPTIONS)
    diagonal_loading: float | Literal["auto"] = field(default="auto", metadata=_IN_OPTIONS)
    cross_validate: bool = field(default=True, metadata=_IN_OPTIONS)
    objective: str = field(default="auto", metadata=_IN_OPTIONS)
    snapshot_count: int | None = None
    excerpt: ArrayLike | None = None
    remove_dc: bool = field(default=False, metadata=_IN_OPTIONS)
    interferer_motion_deg: float | None = None
    min_white_noise_gain_db: float | None = None
    use_waveform: bool = field(default=True, metadata=_IN_OPTIONS)
    attitude_deg: ArrayLike | None = None
