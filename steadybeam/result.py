"""What a design returns. Field names match the HTTP API, and what cannot be known is None.

The JSON of each type, and its schema, follow from its annotations.
"""

from dataclasses import dataclass
from typing import Literal

from steadybeam._types import Matrices, Matrix, MatrixGrid, RealMatrix, RealVector, Vector

Method = Literal["exact", "assumed_gaussian", "held_out", "cross_validated", "observed"]
Structure = Literal["modulus", "time", "frequency"]
BandStatus = Literal["succeeded", "silent", "zero_frequency", "aliased", "infeasible", "invalid", "failed"]
Objective = Literal["power", "sinr"]


@dataclass(frozen=True)
class Notice:
    """A warning: a stable code, and a sentence for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Reliability:
    """P(|wᴴ(â + δ)| ≥ the wanted gain).

    `guaranteed` is a proven lower bound over all that the model admits. `predicted` is the best estimate,
    `method` says what it rests on, and `interval` is its 95 % interval where it comes from samples.
    """

    target: float
    guaranteed: float | None
    predicted: float | None
    method: Method | None
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class PilotReport:
    """Where a pilot was found: its `start` in snapshots from the first, and its offset in cycles per snapshot."""

    start: float
    frequency_offset: float


@dataclass(frozen=True)
class Observed:
    """Estimates for a signal that is in the data: its SNR per element, and its gain and SINR under the weights.

    `sinr_interval_db` holds the true SINR in 90 % of runs. `sinr_db` is None where that interval is wide.
    `waveform` is what of the signal's own structure told it from the interferers, if anything did.
    """

    snr_db: float
    gain_db: float
    sinr_db: float | None
    sinr_interval_db: tuple[float, float] | None = None
    pilot: PilotReport | None = None
    waveform: Structure | None = None


@dataclass(frozen=True)
class SignalReport:
    """`gain_floor_db` is exceeded with the target probability. `radius` is the Wasserstein radius in use.

    Where the signal's power is stated or seen, `sinr_floor_db` is exceeded with that probability too, and
    `sinr_reliability` is the probability of its `min_sinr_db`. Both count the other wanted signals as interference.
    """

    name: str | None
    nominal_gain_db: float
    gain_floor_db: float | None
    reliability: Reliability
    radius: float | None
    observed: Observed | None = None
    sinr_floor_db: float | None = None
    sinr_reliability: float | None = None


@dataclass(frozen=True)
class RejectionReport:
    """A null or sidelobe limit at its worst direction. `gain_db` is that of the nominal array.

    Under tolerances the gain stays below `gain_ceiling_db` with the stated reliability, or 0.9, and below the
    stated level with the probability `predicted`.
    """

    gain_db: float
    gain_ceiling_db: float | None
    predicted: float | None


@dataclass(frozen=True)
class JointReliability:
    """The probability that all signals hold at once, bounded without assuming independence."""

    target: float
    guaranteed: float | None


@dataclass(frozen=True)
class SolverReport:
    """`gap` bounds the relative excess of the power over the optimum. `fallback` means that native gave up."""

    name: str
    iterations: int
    gap: float | None
    seconds: float
    fallback: bool = False


@dataclass(frozen=True)
class HardwareCodes:
    """conj(w_m) = scale × 10^(−attenuation_code × gain_step_db / 20) × exp(j 2π phase_code / 2^phase_bits).

    With measured states, it is scale × states[phase_code, attenuation_code].
    A dead or disabled element has no codes, and must be switched off.
    `loss_db` is the output power over that of continuous weights.
    """

    phase_codes: tuple[int | None, ...]
    attenuation_codes: tuple[int | None, ...]
    scale: complex
    loss_db: float


@dataclass(frozen=True, eq=False)
class Result:
    """Weights (M,) for y = wᴴx, and their report. `output_power` is wᴴRw on the caller's R, without loading.

    `objective` is the one that was used, `power` or `sinr`. An evaluation has none.
    """

    weights: Vector
    output_power: float
    white_noise_gain_db: float
    signals: tuple[SignalReport, ...]
    solver: SolverReport | None
    warnings: tuple[Notice, ...]
    diagonal_loading: float
    joint_reliability: JointReliability | None
    hardware: HardwareCodes | None
    objective: Objective | None = None
    nulls: tuple[RejectionReport, ...] = ()
    sidelobes: tuple[RejectionReport, ...] = ()


@dataclass(frozen=True, eq=False)
class Band(Result):
    """One band's result. Unless its `status` is `succeeded`, the weights are a fallback, which `error` names."""

    status: BandStatus = "succeeded"
    error: Notice | None = None


@dataclass(frozen=True)
class Refusal(Notice):
    """Why a beam cannot be had, with the numbers of an `InfeasibleError`."""

    max_reliability: float | None = None
    ease_db: float | None = None


@dataclass(frozen=True, eq=False)
class Beam(Band):
    """One signal's own beam. Unless its `status` is `succeeded`, its weights are zero.

    With `max_sidelobe_db`, the last of its `sidelobes` reports on that mask as a whole.
    """

    error: Refusal | None = None


@dataclass(frozen=True, eq=False)
class BeamsResult:
    """`weights` (L, M) have a row for each signal.

    With `frequencies_hz` they are (F, L, M), and `beams` run through the signals of each frequency in turn.
    """

    weights: Matrix | Matrices
    beams: tuple[Beam, ...]
    warnings: tuple[Notice, ...]
    frequencies_hz: RealVector | None = None


@dataclass(frozen=True, eq=False)
class SubbandResult:
    """`weights` (F, M) are for y = wᴴx in each band, at the rising `frequencies_hz`.

    For a time record, y[n] = Σ taps[t, m] x[n − t, m] is the wanted signal at the origin, `delay_samples` late.
    For a stack, `order` is each band's place in it.
    """

    frequencies_hz: RealVector
    weights: Matrix
    bands: tuple[Band, ...]
    warnings: tuple[Notice, ...]
    taps: Matrix | RealMatrix | None = None
    delay_samples: int | None = None
    sample_rate_hz: float | None = None
    order: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Bin(Band):
    """The report of one filter. Its `weights` (M,) give its response to a target's channel vector at its own Doppler.

    `sinr_loss_db` is how far its SINR lies below what noise alone would allow.
    """

    signal: int
    doppler_hz: float
    sinr_loss_db: float
    reliability: Reliability


@dataclass(frozen=True)
class Detection:
    """`signal` is the look, and `snr_db` the output's power over that of the interference which the filter leaves."""

    cell: int
    signal: int
    doppler_hz: float
    snr_db: float


@dataclass(frozen=True, eq=False)
class SpaceTimeResult:
    """`weights` are looks × Dopplers × channels × pulses, and y = Σ conj(w) x over the last two axes.

    `threshold` (looks × Dopplers) is for |y|². `bins` run through the Dopplers of each look in turn. `censored` are the
    training cells that were left out.
    """

    dopplers_hz: RealVector
    weights: MatrixGrid
    threshold: RealMatrix
    bins: tuple[Bin, ...]
    censored: tuple[int, ...]
    detections: tuple[Detection, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Polarisation:
    """The ellipse of a wave: its `tilt_deg` from horizontal, and `ellipticity_deg` from −45 (right-hand) to 45."""

    tilt_deg: float
    ellipticity_deg: float


@dataclass(frozen=True)
class Source:
    """`snr_db` is per element. `signal` is the index of the wanted signal that it is, and `gain_db` needs weights."""

    azimuth_deg: float | None
    elevation_deg: float | None
    snr_db: float
    signal: int | None
    gain_db: float | None
    polarisation: Polarisation | None = None


@dataclass(frozen=True)
class SpatialSpectrum:
    """One entry per point of a grid in which azimuth runs fastest. The power is per element, over the noise."""

    azimuth_deg: tuple[float, ...]
    elevation_deg: tuple[float, ...]
    power_db: tuple[float, ...]


@dataclass(frozen=True)
class Channel:
    """`power_db` is over the median channel's. A disabled channel counts as dead.

    `delay_samples` is how late it is against most of the others, beyond what the geometry explains.
    """

    power_db: float
    state: Literal["ok", "dead", "weak", "noisy", "disconnected"]
    delay_samples: float | None = None


@dataclass(frozen=True)
class Survey:
    """What is in a capture. `noise_power` is per element, in the data's units, and the strongest source is first.

    On a calibrated array, `calibration_error_db` is how far the sources lie from its plane waves.
    """

    noise_power: float
    sources: tuple[Source, ...]
    spectrum: SpatialSpectrum
    channels: tuple[Channel, ...]
    warnings: tuple[Notice, ...]
    calibration_error_db: float | None = None
