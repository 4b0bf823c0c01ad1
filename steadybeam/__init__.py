"""Beamforming weights that keep each wanted signal's gain with a stated probability.

The models are those of Madani, Lisser and Toffano, "Distributionally Robust Linearly Constrained Minimum Variance
Beamforming Under Steering-Vector Mismatch". The names in `__all__`, and those of `steadybeam.client`, are the
public interface. Everything else may change between releases.
"""

from steadybeam.arrays.beampattern import beampattern
from steadybeam.arrays.calibrated.array import CalibratedArray
from steadybeam.arrays.elements import CosineElement, TabulatedElement
from steadybeam.arrays.geometry import (
    CircularArray,
    CustomArray,
    LineArray,
    MeasuredArray,
    RectangularArray,
    StoredArray,
)
from steadybeam.arrays.tolerances import Tolerances
from steadybeam.calibration.results import CalibrationResult, ChannelCalibration
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError, SolverUnavailableError, SteadybeamError
from steadybeam.models.ces import CES
from steadybeam.models.moment import Moment
from steadybeam.models.nominal import Nominal
from steadybeam.models.support import Support
from steadybeam.models.wasserstein import Wasserstein
from steadybeam.models.worst_case import WorstCase
from steadybeam.modes.beams.designs import design_beams
from steadybeam.modes.calibration import calibrate
from steadybeam.modes.evaluation import evaluate
from steadybeam.modes.narrowband import design
from steadybeam.modes.space_time.designs import design_space_time
from steadybeam.modes.survey import survey
from steadybeam.modes.tracking.tracker import Tracker
from steadybeam.modes.wideband.designs import design_subbands
from steadybeam.modes.wideband.filtering import apply
from steadybeam.request import (
    Calibration,
    Hardware,
    Measurement,
    Null,
    SidelobeLimit,
    Signal,
    SpaceTime,
    Subbands,
    Transmit,
)
from steadybeam.result import (
    Band,
    Beam,
    BeamsResult,
    Bin,
    Channel,
    Detection,
    HardwareCodes,
    JointReliability,
    Notice,
    Observed,
    PilotReport,
    Polarisation,
    RejectionReport,
    Reliability,
    Result,
    SignalReport,
    SolverReport,
    Source,
    SpaceTimeResult,
    SpatialSpectrum,
    SubbandResult,
    Survey,
)

__all__ = [
    "CES",
    "Band",
    "Beam",
    "BeamsResult",
    "Bin",
    "CalibratedArray",
    "Calibration",
    "CalibrationResult",
    "Channel",
    "ChannelCalibration",
    "CircularArray",
    "CosineElement",
    "CustomArray",
    "Detection",
    "Hardware",
    "HardwareCodes",
    "InfeasibleError",
    "InputError",
    "JointReliability",
    "LineArray",
    "MeasuredArray",
    "Measurement",
    "Moment",
    "Nominal",
    "Notice",
    "Null",
    "Observed",
    "PilotReport",
    "Polarisation",
    "RectangularArray",
    "RejectionReport",
    "Reliability",
    "Result",
    "SidelobeLimit",
    "Signal",
    "SignalReport",
    "SolverFailedError",
    "SolverReport",
    "SolverUnavailableError",
    "Source",
    "SpaceTime",
    "SpaceTimeResult",
    "SpatialSpectrum",
    "SteadybeamError",
    "StoredArray",
    "SubbandResult",
    "Subbands",
    "Support",
    "Survey",
    "TabulatedElement",
    "Tolerances",
    "Tracker",
    "Transmit",
    "Wasserstein",
    "WorstCase",
    "apply",
    "beampattern",
    "calibrate",
    "design",
    "design_beams",
    "design_space_time",
    "design_subbands",
    "evaluate",
    "survey",
]
