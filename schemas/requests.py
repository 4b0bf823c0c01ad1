"""The bodies of the POST routes."""

from typing import Annotated, Any

from pydantic import Field

import steadybeam as sb
from schemas import limits
from schemas.arrays import Mask, Matrix, Numbers, Stack, Vector
from schemas.base import NumberOrAuto, Wire, limit_count, limit_list, one_of
from schemas.geometry import Array, Polarisation
from schemas.uncertainty import Tolerances, Uncertainty
from steadybeam.modes.tracking.track import FRAMES
from steadybeam.request import MOST_SNAPSHOTS, OBJECTIVES, SOLVERS
from steadybeam.specification.calibration_rows import ALIGNMENTS
from steadybeam.wire.frames import DTYPES

# A literal [] would be deep-copied for every design of a batch.
_NONE: Any = Field(default_factory=list)


class Calibration(Wire):
    """Rows of mismatch δ, or of measured vectors â + δ."""

    builds = sb.Calibration
    mismatch_samples: Matrix | None = None
    measured_vectors: Matrix | None = None
    align: Annotated[str, one_of(ALIGNMENTS)] | None = None
    """What is arbitrary in each measured vector. The default is `phase`."""
    validation: Matrix | None = None
    """More rows of the same kind, never used in the design."""


class _Direction(Wire):
    steering_vector: Vector | None = None
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    range_m: float | None = None
    """From the origin, for a spherical wave. It needs the array's frequency."""
    polarisation: Polarisation | None = None
    """h, v, rhcp, lhcp or a slant in degrees.

    Without it a signal's is found from the data, and a null holds for any.
    """


class Signal(_Direction):
    """A wanted signal, by its steering vector or its direction."""

    builds = sb.Signal
    name: Annotated[str, Field(max_length=limits.NAME_LENGTH)] | None = None
    uncertainty: Uncertainty | None = None
    reliability: float = 0.9
    """The probability that the gain holds, between 0 and 1."""
    gain_db: float = 0
    """The gain to keep."""
    phase_deg: float = 0
    """The phase of the response."""
    calibration: Calibration | None = None
    tolerances: Tolerances | None = None
    pilot: Vector | None = None
    """The known waveform, one sample per snapshot. It is sought in them, and may stand in for a direction."""
    pilot_known: Mask | None = None
    """In the pilot's shape: false where a sample is unknown."""
    in_data: bool | None = None
    """Whether the data holds this signal. Without it, that is found out from the data."""
    power: float | None = None
    """Of a signal that is not in the data: at one element, in R's units."""
    min_sinr_db: float | None = None
    """The SINR that the link needs."""
    width_deg: float = 0
    """For a separate beam: the sector of azimuth over which its gain holds."""

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if inner := self.uncertainty and self.uncertainty.__dict__.get("tolerances"):
            if self.tolerances:
                raise sb.InputError("signals", "a signal has tolerances both in itself and in its uncertainty")
            given["tolerances"] = inner.build()
        return given


class Null(_Direction):
    """A direction to reject. Without `max_gain_db` the null is exact."""

    builds = sb.Null
    max_gain_db: float | None = None
    """The depth. Without it the null is exact."""
    width_deg: float = 0
    """In azimuth."""
    reliability: float | None = None
    """The probability that the depth holds under the tolerances."""
    tolerances: Tolerances | None = None


class SidelobeLimit(Wire):
    """The highest gain over a sector of azimuth."""

    builds = sb.SidelobeLimit
    from_deg: float
    to_deg: float
    max_gain_db: float
    elevation_deg: float = 0
    from_elevation_deg: float | None = None
    """With `to_elevation_deg`, a region in place of a cut."""
    to_elevation_deg: float | None = None
    reliability: float | None = None
    """The probability that each direction stays under the level, under the tolerances."""
    tolerances: Tolerances | None = None


class Hardware(Wire):
    """A phase shifter and a step attenuator per element."""

    builds = sb.Hardware
    phase_bits: Annotated[int, limit_count(24)]
    gain_step_db: float = 0.5
    gain_range_db: float = 31.5
    states: Stack | None = None
    """The measured factors of the codes: phase × attenuation, or one such table per element."""


class Options(Wire):
    objective: Annotated[str, one_of(OBJECTIVES)] = "auto"
    """`sinr` takes the wanted signals out of R, and `power` does not. `auto` does so if a promise needs it."""
    solver: Annotated[str, one_of(SOLVERS)] = "auto"
    diagonal_loading: NumberOrAuto = "auto"
    """A multiple of the mean of R's diagonal. `auto` loads only a singular R."""
    remove_dc: bool = False
    """Subtract each channel's mean from the snapshots."""
    use_waveform: bool = True
    """Whether `sinr` may learn from the order and the distribution of the snapshots."""
    cross_validate: bool = True
    """False skips the solves that only a prediction needs."""
    timeout_seconds: Annotated[float, Field(gt=0, le=limits.TIMEOUT_SECONDS)] | None = None
    """The longest that a service may solve for."""


_LabelKey = Annotated[str, Field(min_length=1, max_length=64, pattern="^[^:]*$")]


class Labelled(Wire):
    labels: (
        Annotated[dict[_LabelKey, Annotated[str, Field(max_length=256)]], Field(max_length=limits.LABELS)] | None
    ) = None
    """Your own pairs of text. The job gives them back, and listings can select by them. A key has no colon."""


class DesignRequest(Labelled):
    """Give `signals`, and `covariance` or `snapshots`. In a batch, any of them may come from the defaults."""

    covariance: Matrix | None = None
    """R = E[x xᴴ], M × M, in any units."""
    snapshots: Matrix | None = None
    """K × M."""
    snapshot_count: Annotated[int, limit_count(MOST_SNAPSHOTS)] | None = None
    """How many independent snapshots `covariance` came from."""
    excerpt: Matrix | None = None
    """Some consecutive ones of those snapshots, K × M. They show what a covariance cannot, such as late channels."""
    array: Array | None = None
    signals: Annotated[list[Signal], limit_list(limits.SIGNALS)] = _NONE
    nulls: Annotated[list[Null], limit_list(limits.NULLS)] = _NONE
    sidelobes: Annotated[list[SidelobeLimit], limit_list(limits.SECTORS)] = _NONE
    disabled_elements: Annotated[list[Annotated[int, limit_count(limits.ELEMENTS)]], limit_list(limits.ELEMENTS)] = (
        _NONE
    )
    """Counted from 0."""
    hardware: Hardware | None = None
    joint_reliability: float | None = None
    """The probability that all signals hold at once."""
    interferer_motion_deg: float | None = None
    """How far interferers may move either way before the next design."""
    min_white_noise_gain_db: float | None = None
    """A floor under the white-noise gain."""
    attitude_deg: Numbers | None = None
    """The array's yaw, pitch and roll. Directions are then in the fixed frame."""
    options: Options | None = None


class StreamSettings(Wire):
    frames: Annotated[str, one_of(FRAMES)] = "covariance"
    dtype: Annotated[str, one_of(DTYPES)] = "complex64"
    forgetting: float = 0
    """R becomes this share of itself plus the rest of each frame's."""
    separate: bool = False
    """Answer with a row of weights for each signal."""
    attitude: bool = False
    """Yaw, pitch and roll follow each frame's sequence number, as three float32."""


class StreamRequest(DesignRequest):
    """The first message of a stream: a design request without data."""

    stream: StreamSettings | None = None


class BatchRequest(Labelled):
    """Each design's top-level fields replace those of `defaults`. Null removes a default."""

    defaults: dict[str, Any] = {}
    designs: Annotated[list[Any], limit_list(limits.BATCH)]
