"""The first stage: check a request, apart from its data."""

from collections.abc import Mapping

import numpy as np

from steadybeam.arrays.channels import Channels, enable_channels
from steadybeam.arrays.manifold import Manifold
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.noise_gain import NoiseGainFloor
from steadybeam.constraints.signals import Pilot
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks, gaps
from steadybeam.request import OBJECTIVES, SOLVERS, Hardware, Request, Signal
from steadybeam.specification.arrays import CheckedArray, check_array, count_channels
from steadybeam.specification.rejections import check_rejections
from steadybeam.specification.signals import check_signal, is_pilot_only, share_joint_reliability
from steadybeam.specification.types import Specification


def specify(request: Request, array: CheckedArray, channels: Channels, pilots: Mapping[int, Pilot]) -> Specification:
    """Raises `InputError` for anything in the request that is wrong, with the path of its field.

    Args:
        array: the request's own.
        channels: those that the data has, and which of them work.
        pilots: by signal, those that have been read. A signal that has only a pilot is left out until that is read.
    """
    manifold, notices = array.manifold, list(array.notices)
    if manifold is not None:
        if manifold.channels != channels.total:
            kind = "elements" if manifold.subarrays is None else "subarrays"
            raise InputError("array", f"has {manifold.channels} {kind}, but the covariance has {channels.total}")
        array = array._replace(manifold=manifold.select_channels(channels.live))
    signals = []
    for index, signal in enumerate(checks.sequence("signals", request.signals, Signal)):
        try:
            if index in pilots or not is_pilot_only(signal):
                signals.append(check_signal(signal, index, pilots.get(index), array, channels, notices))
        except InputError as error:
            raise error.inside(f"signals[{index}]") from None
    nulls, sidelobes, limits = check_rejections(request, array, channels)
    if request.min_white_noise_gain_db is not None and signals:
        floor = checks.amplitude(label := "min_white_noise_gain_db", request.min_white_noise_gain_db)
        limits.append(NoiseGainFloor(label, floor, np.array([signal.steering * signal.turn for signal in signals])))
    lattice, joint = _check_hardware(request.hardware, channels), request.joint_reliability
    if joint is not None:
        signals = share_joint_reliability(joint := checks.probability("joint_reliability", joint), signals)
    return Specification(
        channels=channels,
        manifold=array.manifold,
        signals=signals,
        limits=limits,
        nulls=nulls,
        sidelobes=sidelobes,
        lattice=lattice,
        joint_reliability=joint,
        motion_deg=_check_motion(request.interferer_motion_deg, manifold),
        solver=checks.choice("solver", request.solver, SOLVERS),
        objective=checks.choice("objective", request.objective, OBJECTIVES),
        cross_validate=request.cross_validate,
        use_waveform=checks.switch("use_waveform", request.use_waveform),
        notices=tuple(notices),
    )


def specify_without_data(request: Request, elements: int | None = None) -> Specification:
    """On all channels that are not disabled. There are `elements` of them, unless the request tells their number."""
    array = check_array(request.array, request.attitude_deg)
    signals = checks.sequence("signals", request.signals, Signal)
    total = count_channels(request, array.manifold, [s for s in signals if s.steering_vector is not None]) or elements
    if total is None:
        raise InputError("array", "is needed to tell the number of elements, unless a signal has a steering_vector")
    return specify(request, array, enable_channels(total, gaps.indices(request.disabled_elements)), {})


def _check_hardware(hardware: Hardware | None, channels: Channels) -> Lattice | None:
    if hardware is None:
        return None
    with within("hardware"):
        return Lattice.of(checks.require_type("", hardware, Hardware), channels)


def _check_motion(motion_deg: float | None, manifold: Manifold | None) -> float:
    motion = 0.0 if motion_deg is None else checks.number("interferer_motion_deg", motion_deg, 0, 45)
    if motion and manifold is None:
        raise InputError("interferer_motion_deg", "needs the array's geometry")
    return motion
