"""Check a whole request and turn it into a `Scene`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from steadybeam.arrays.geometry import Array, manifold_of
from steadybeam.arrays.manifold import Manifold
from steadybeam.arrays.tolerances import Errors
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.noise_gain import NoiseGainFloor
from steadybeam.constraints.nulls import Limit
from steadybeam.data.sampling import condition
from steadybeam.errors import InputError, within
from steadybeam.numerics import checks, gaps
from steadybeam.request import OBJECTIVES, SOLVERS, Hardware, Null, Request, SidelobeLimit, Signal
from steadybeam.result import Notice
from steadybeam.specification import rejections
from steadybeam.specification.places import errors_of
from steadybeam.specification.signals import sharing, wanted_signal
from steadybeam.specification.types import Conditioned, Scene

Conditioner = Callable[[Request, int | None], Conditioned]
# An array below this many wavelengths across can tell no directions apart.
_LEAST_APERTURE = 1e-3
# Snapshots with this many times more columns than rows lie on their side.
_MOST_OVERSIZE = 64
# Above this many wavelengths per element, millimetres are likelier than so sparse an array.
_MOST_SPACING = 40


def prepare(request: Request, conditioner: Conditioner = condition, needs_signals: bool = True) -> Scene:
    """Raises `InputError` for anything that is wrong before solving. A batch passes a caching `conditioner`."""
    signals = checks.sequence("signals", request.signals, Signal)
    if needs_signals and not signals:
        raise InputError("signals", "give at least one signal")
    manifold, errors, notices = None, None, list[Notice]()
    if request.array is not None:
        manifold, errors = _array(request.array, notices)
    data = conditioner(request, _implied_size(request, signals[0] if signals else None, manifold))
    if manifold is not None:
        if manifold.channels != data.elements:
            kind = "elements" if manifold.subarrays is None else "subarrays"
            raise InputError("array", f"has {manifold.channels} {kind}, but the covariance has {data.elements}")
        manifold = manifold.restricted(data.live)

    wanted = []
    for index, signal in enumerate(signals):
        try:
            wanted.append(wanted_signal(signal, index, data, manifold, errors, notices))
        except InputError as error:
            raise error.inside(f"signals[{index}]") from None
    nulls, sidelobes, limits = [], [], list[Limit]()
    for index, null in enumerate(checks.sequence("nulls", request.nulls, Null)):
        with within(label := f"nulls[{index}]"):
            nulls.append(rejections.of_null(null, label, data, manifold, errors, request.hardware is not None))
            limits.append(nulls[-1].limit())
    for index, sector in enumerate(checks.sequence("sidelobes", request.sidelobes, SidelobeLimit)):
        with within(label := f"sidelobes[{index}]"):
            sidelobes.append(rejections.of_sidelobe(sector, label, manifold, errors))
            limits.append(sidelobes[-1].limit())
    if request.min_white_noise_gain_db is not None and wanted:
        floor = checks.amplitude(label := "min_white_noise_gain_db", request.min_white_noise_gain_db)
        limits.append(NoiseGainFloor(label, floor, np.array([signal.steering * signal.turn for signal in wanted])))

    lattice, joint, motion = None, None, 0.0
    if request.hardware is not None:
        with within("hardware"):
            lattice = Lattice.of(checks.typed("", request.hardware, Hardware))
    if request.joint_reliability is not None:
        joint = checks.probability("joint_reliability", request.joint_reliability)
        wanted = sharing(joint, wanted)
    if request.interferer_motion_deg is not None:
        motion = checks.number("interferer_motion_deg", request.interferer_motion_deg, 0, 45)
        if motion and manifold is None:
            raise InputError("interferer_motion_deg", "needs the array's geometry")
    solver, goal = (
        checks.choice("solver", request.solver, SOLVERS),
        checks.choice("objective", request.objective, OBJECTIVES),
    )
    return Scene(
        data, data.objective, wanted, limits, lattice, joint, solver, request.cross_validate, (*data.notices, *notices),
        goal, manifold, nulls, sidelobes, motion, use_waveform=checks.switch("use_waveform", request.use_waveform),
    )  # fmt: skip


def without_data(request: Request, by_snapshots: bool, otherwise: int | None = None) -> Scene:
    """The scene of a request whose data is yet to come, on white noise. Pilots are checked against the real data.

    It has `otherwise` elements if it does not tell their number.
    """
    signals = list(checks.sequence("signals", request.signals, Signal))
    piloted = [index for index, signal in enumerate(signals) if signal.pilot is not None]
    if not by_snapshots and (piloted or request.remove_dc):
        raise InputError(f"signals[{piloted[0]}].pilot" if piloted else "remove_dc", "needs frames of snapshots")
    manifold = None if request.array is None else _array(request.array, [])[0]
    given = next((signal for signal in signals if signal.steering_vector is not None), None)
    elements = _implied_size(replace(request, snapshots=()), given, manifold) or otherwise
    if elements is None:
        raise InputError("array", "is needed to tell the number of elements, unless a signal has a steering_vector")
    for index in piloted:
        placed = signals[index].azimuth_deg is not None or signals[index].steering_vector is not None
        signals[index] = replace(signals[index], pilot=None, pilot_known=None) if placed else Signal(np.ones(elements))
    return prepare(replace(request, covariance=np.eye(elements), signals=signals, remove_dc=False))


def with_data(scene: Scene, data: Conditioned) -> Scene | None:
    """The same request on other data. None if other elements are live in that. Pilots are not looked at again."""
    old = scene.covariance
    if old.unused != data.unused:
        return None
    notices = (*data.notices, *scene.notices[len(old.notices) :])
    return scene._replace(covariance=data, objective=data.objective, notices=notices)


def _array(array: Array, notices: list[Notice]) -> tuple[Manifold, Errors | None]:
    try:
        manifold = manifold_of(array)
        errors = errors_of(array.tolerances, None)
    except InputError as error:
        raise error.inside("array") from None
    if len(manifold.positions) > 1 and 0 < manifold.aperture < _LEAST_APERTURE:
        message = (
            f"the array is only {manifold.aperture:.2g} wavelengths across: check that the frequency is in Hz, the "
            "lengths in metres, and for sound the propagation speed"
        )
        notices.append(Notice("tiny_aperture", message))
    if manifold.wavelength_m and manifold.aperture > _MOST_SPACING * len(manifold.positions):
        message = f"the array is {manifold.aperture:,.0f} wavelengths across: check that its lengths are in metres"
        notices.append(Notice("huge_aperture", message))
    return manifold, errors


def _implied_size(request: Request, first: Signal | None, manifold: Manifold | None) -> int | None:
    """M, where it is needed to tell which way round the snapshots are."""
    if manifold is not None:
        return manifold.channels
    if request.snapshots is None or first is None:
        return None
    if first.steering_vector is None:
        # A pilot is no longer than the capture, and an array has far fewer elements than a long capture has rows.
        rows, columns = (*getattr(request.snapshots, "shape", ()), 0, 0)[:2]
        is_turned = len(getattr(first.pilot, "flat", ())) > rows or rows * _MOST_OVERSIZE < columns
        return rows if first.pilot is not None and 1 < rows < columns and is_turned else None
    given = gaps.closed("steering_vector", first.steering_vector, gaps.indices(request.disabled_elements))
    return checks.complex_array("signals[0].steering_vector", given).size
