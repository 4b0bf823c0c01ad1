"""What a calibration returns."""

from dataclasses import dataclass

from steadybeam.arrays.calibrated.array import CalibratedArray
from steadybeam.result import Notice


@dataclass(frozen=True)
class ChannelCalibration:
    """At the array's frequency. The gain is over the channels' mean, and the phase and delay against the first's."""

    gain_db: float
    phase_deg: float
    delay_s: float | None


@dataclass(frozen=True, eq=False)
class CalibrationResult:
    """Both errors are the mean of 1 − coherence² in dB: on directions left out of the fit, and for the array as drawn.

    One direction leaves none out, and has no `held_out_error_db`. `rejected` are the measurements that were not used.
    """

    array: CalibratedArray
    held_out_error_db: float | None
    nominal_error_db: float
    channels: tuple[ChannelCalibration, ...]
    rejected: tuple[int, ...]
    warnings: tuple[Notice, ...]
