"""The wanted signals, checked."""

import cmath
import math

from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.tolerances import Errors, PerturbedArray
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InputError, within
from steadybeam.estimation.pilots.intake import checked_pilot, stands_in, steering_of
from steadybeam.models.base import Context, Uncertainty
from steadybeam.models.nominal import Nominal
from steadybeam.numerics import checks
from steadybeam.request import DEFAULT_RELIABILITY, Calibration, Signal
from steadybeam.result import Notice
from steadybeam.specification import places
from steadybeam.specification.calibration_rows import mismatch
from steadybeam.specification.types import Conditioned


def wanted_signal(
    signal: Signal,
    index: int,
    data: Conditioned,
    manifold: Manifold | None,
    errors: Errors | None,
    notices: list[Notice],
) -> WantedSignal:
    """`errors` are the array's tolerances."""
    in_data = None if signal.in_data is None else checks.switch("in_data", signal.in_data)
    if in_data is False and signal.pilot is not None:
        raise InputError("in_data", "is false, but a pilot says that the signal is in the data: leave one out")
    stated, pilot = signal.reliability, checked_pilot(signal, data)
    target = DEFAULT_RELIABILITY if stated is None else checks.probability("reliability", stated)
    if pilot is not None and stands_in(signal):
        steering, level = steering_of(pilot, data, target if signal.uncertainty is None else None)
        pilot, direction = pilot._replace(level=level), None
    else:
        steering, direction = places.place(signal, data, manifold)
    samples = validation = perturbed = outliers = None
    if signal.calibration is not None:
        with within("calibration"):
            calibration, where = checks.typed("", signal.calibration, Calibration), f"signals[{index}].calibration."
            samples, validation, outliers = mismatch(calibration, steering, data.elements, data.live, notices, where)
    if errors := places.errors_of(signal.tolerances, errors):
        with within("tolerances"):
            perturbed = PerturbedArray(errors, steering, direction)
    try:
        context = Context(data.elements, data.live, samples, perturbed)
        model = checks.typed("", signal.uncertainty or Nominal(), Uncertainty).resolve(context)
    except InputError as error:
        raise error.inside("uncertainty") from None
    gain = checks.amplitude("gain_db", signal.gain_db)
    turn = cmath.rect(1, -math.radians(checks.number("phase_deg", signal.phase_deg, -1e6, 1e6)))
    if signal.uncertainty is None and ((stated and not stands_in(signal)) or signal.calibration or signal.tolerances):
        message = f"signals[{index}] has no uncertainty model, so it is nominal and nothing protects its gain"
        notices.append(Notice("no_model", message))
    return WantedSignal(
        index,
        signal.name,
        steering,
        gain,
        turn,
        target,
        model,
        samples,
        validation,
        perturbed,
        pilot,
        outliers,
        direction,
        in_data,
    )


def sharing(joint: float, wanted: list[WantedSignal]) -> list[WantedSignal]:
    """Split the allowed failure equally. By the union bound this holds however the mismatches depend."""
    each = 1 - (1 - joint) / max(sum(signal.model.probabilistic for signal in wanted), 1)
    return [
        signal._replace(target=max(signal.target, each)) if signal.model.probabilistic else signal for signal in wanted
    ]
