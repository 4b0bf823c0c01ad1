"""The wanted signals, checked."""

import cmath
import math

import numpy as np
from scipy.special import stdtrit

from steadybeam._types import Complex
from steadybeam.arrays.channels import Channels
from steadybeam.arrays.tolerances import PerturbedArray
from steadybeam.constraints.signals import Pilot, PilotChannel, WantedSignal
from steadybeam.errors import InputError, within
from steadybeam.models.base import Context, Uncertainty
from steadybeam.models.nominal import Nominal
from steadybeam.models.wasserstein import Wasserstein
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.request import DEFAULT_RELIABILITY, Calibration, Signal
from steadybeam.result import Notice
from steadybeam.specification import calibrated, places
from steadybeam.specification.arrays import CheckedArray
from steadybeam.specification.calibration_rows import check_calibration

# The part of a vector that interferers hide has an exponential energy, whose tail this Student's law covers.
_FREEDOM = 5


def is_pilot_only(signal: Signal) -> bool:
    """Whether the signal's pilot stands in for its direction."""
    return signal.pilot is not None and signal.steering_vector is None and signal.azimuth_deg is None


def check_signal(
    signal: Signal, index: int, pilot: Pilot | None, array: CheckedArray, channels: Channels, notices: list[Notice]
) -> WantedSignal:
    """Its steering vector, its gain and its target, and the model that protects them."""
    if checks.number("width_deg", signal.width_deg, 0, 360):
        raise InputError("width_deg", "makes a sector, which needs a beam of its own: use design_beams, or --separate")
    in_data, stated = _check_presence(signal), signal.reliability
    target = DEFAULT_RELIABILITY if stated is None else checks.probability("reliability", stated)
    if pilot is not None and pilot.channel is not None:
        steering, direction = _scale_pilot_vector(pilot.channel, None if signal.uncertainty else target), None
    else:
        steering, direction = places.check_place(signal, channels, array.manifold)
    samples = validation = perturbed = outliers = None
    if signal.calibration is not None:
        with within("calibration"):
            given, where = checks.require_type("", signal.calibration, Calibration), f"signals[{index}].calibration."
            samples, validation, outliers = check_calibration(given, steering, channels, notices, where)
    errors = places.check_tolerances(signal.tolerances, array.errors)
    if pilot is None or pilot.channel is None:  # a pilot's vector owes nothing to the array
        errors = calibrated.add_calibration_error(errors, array.manifold, calibrated.point_towards(direction))
        notices += calibrated.warn_outside_calibration(f"signals[{index}]", direction)
    if errors:
        with within("tolerances"):
            perturbed = PerturbedArray(errors, steering, direction)
        if samples is None and isinstance(signal.uncertainty, Wasserstein):
            samples = calibrated.draw_mismatch(array.manifold, channels, perturbed)
    try:
        context = Context(channels.total, channels.live, samples, perturbed)
        model = checks.require_type("", signal.uncertainty or Nominal(), Uncertainty).resolve(context)
    except InputError as error:
        raise error.inside("uncertainty") from None
    gain = checks.amplitude("gain_db", signal.gain_db)
    turn = cmath.rect(1, -math.radians(checks.number("phase_deg", signal.phase_deg, -1e6, 1e6)))
    expects_a_model = (stated and not is_pilot_only(signal)) or signal.calibration or signal.tolerances
    if signal.uncertainty is None and expects_a_model:
        message = f"signals[{index}] has no uncertainty model, so it is nominal and nothing protects its gain"
        notices.append(Notice("no_model", message))
    return WantedSignal(
        index, signal.name, steering, gain, turn, target, model, samples, validation, perturbed, pilot, outliers,
        direction, in_data, *_check_link(signal),
    )  # fmt: skip


def _check_link(signal: Signal) -> tuple[float | None, float | None]:
    """Its power, and the SINR that it needs as a ratio."""
    power = None if signal.power is None else checks.positive("power", signal.power, 1e100)
    return power, None if signal.min_sinr_db is None else checks.amplitude("min_sinr_db", signal.min_sinr_db) ** 2


def _check_presence(signal: Signal) -> bool | None:
    in_data = None if signal.in_data is None else checks.switch("in_data", signal.in_data)
    if in_data is False and signal.pilot is not None:
        raise InputError("in_data", "is false, but a pilot says that the signal is in the data: leave one out")
    if signal.pilot is None and signal.pilot_known is not None:
        raise InputError("pilot_known", "goes with a pilot")
    return in_data


def _scale_pilot_vector(channel: PilotChannel, target: float | None) -> Complex:
    """With a `target` the vector is shortened, so that the true one falls short of it half as often as that allows."""
    margin = 0.0 if target is None else float(stdtrit(_FREEDOM, (1 + target) / 2)) * channel.deviation
    return np.asarray(channel.vector * (channel.norm * max(1 - margin, 1 / 2) / length(channel.vector)))


def share_joint_reliability(joint: float, wanted: list[WantedSignal]) -> list[WantedSignal]:
    """Split the allowed failure equally. By the union bound this holds however the mismatches depend."""
    each = 1 - (1 - joint) / max(sum(signal.model.probabilistic for signal in wanted), 1)
    return [
        signal._replace(target=max(signal.target, each)) if signal.model.probabilistic else signal for signal in wanted
    ]
