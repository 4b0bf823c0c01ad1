"""Check a whole request and turn it into a `Scene`."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from steadybeam._types import Complex, Real
from steadybeam.arrays.geometry import Array, LineArray, steer
from steadybeam.arrays.tolerances import Direction, PerturbedArray, Tolerances
from steadybeam.constraints.lattice import Lattice
from steadybeam.constraints.nulls import Limit, PointLimit, SectorLimit
from steadybeam.constraints.signals import WantedSignal
from steadybeam.errors import InputError, within
from steadybeam.intake.calibration import mismatch
from steadybeam.intake.covariance import condition
from steadybeam.intake.pilots import checked_pilot, steering_of
from steadybeam.models.base import Context, Uncertainty
from steadybeam.models.nominal import Nominal
from steadybeam.numerics import checks
from steadybeam.numerics.blas import length
from steadybeam.request import (
    DEFAULT_RELIABILITY,
    OBJECTIVES,
    SOLVERS,
    Calibration,
    Hardware,
    Null,
    Request,
    SidelobeLimit,
    Signal,
)
from steadybeam.result import Notice
from steadybeam.scene import Conditioned, Scene

_Kind = TypeVar("_Kind")


def prepare(request: Request, conditioner: Callable[[Request, int | None], Conditioned] = condition) -> Scene:
    """Raises `InputError` for anything that is wrong before solving. A batch passes a caching `conditioner`."""
    signals = _listed("signals", request.signals, Signal)
    if not signals:
        raise InputError("signals", "give at least one signal")
    positions = None
    if request.array is not None:
        with within("array"):
            positions = _typed("", request.array, Array).positions()
    covariance = conditioner(request, _implied_size(request, signals[0], positions))
    if positions is not None and len(positions) != covariance.elements:
        raise InputError("array", f"has {len(positions)} elements, but the covariance has {covariance.elements}")
    reader = _Reader(request, covariance, positions)
    wanted = []
    for index, signal in enumerate(signals):
        try:
            wanted.append(reader.signal(signal, index))
        except InputError as error:
            raise error.inside(f"signals[{index}]") from None
    limits = []
    for index, null in enumerate(_listed("nulls", request.nulls, Null)):
        with within(label := f"nulls[{index}]"):
            limits.append(reader.null(null, label))
    for index, sector in enumerate(_listed("sidelobes", request.sidelobes, SidelobeLimit)):
        with within(label := f"sidelobes[{index}]"):
            limits.append(reader.sidelobe(sector, label))
    lattice = joint = None
    if request.hardware is not None:
        with within("hardware"):
            lattice = Lattice.of(_typed("", request.hardware, Hardware))
    if request.joint_reliability is not None:
        joint = checks.probability("joint_reliability", request.joint_reliability)
        wanted = _share(joint, wanted)
    solver = checks.choice("solver", request.solver, SOLVERS)
    goal = checks.choice("objective", request.objective, OBJECTIVES)
    notices = (*covariance.notices, *reader.notices)
    return Scene(
        covariance,
        covariance.objective,
        wanted,
        limits,
        lattice,
        joint,
        solver,
        request.cross_validate,
        notices,
        goal,
        reader.positions,
    )


def _typed(field: str, value: _Kind, kind: type) -> _Kind:
    if not isinstance(value, kind):
        raise InputError(field, f"must be a steadybeam {kind.__name__}, not {type(value).__name__}")
    return value


def _listed(field: str, items: Sequence[_Kind] | None, kind: type[_Kind]) -> Sequence[_Kind]:
    if items is None:
        return ()
    if not isinstance(items, list | tuple):
        items = [_typed(field, items, kind)]  # type: ignore[list-item]
    for index, item in enumerate(items):
        if not isinstance(item, kind):
            _typed(f"{field}[{index}]", item, kind)
    return items


def _implied_size(request: Request, first: Signal, positions: Real | None) -> int | None:
    """M, where it is needed to tell which way round the snapshots are."""
    if positions is not None:
        return len(positions)
    if request.snapshots is None or first.steering_vector is None:
        return None
    return checks.complex_array("signals[0].steering_vector", first.steering_vector).size


def _share(joint: float, wanted: list[WantedSignal]) -> list[WantedSignal]:
    """Split the allowed failure equally. By the union bound this holds however the mismatches depend."""
    each = 1 - (1 - joint) / max(sum(signal.model.probabilistic for signal in wanted), 1)
    return [
        signal._replace(target=max(signal.target, each)) if signal.model.probabilistic else signal for signal in wanted
    ]


class _Reader:
    """Reads the parts of a request that depend on the array and its live elements."""

    def __init__(self, request: Request, covariance: Conditioned, positions: Real | None) -> None:
        self._request, self._elements, self._live = request, covariance.elements, covariance.live
        self._data = covariance
        self.positions = None if positions is None else positions[covariance.live]
        self.notices: list[Notice] = []

    def signal(self, signal: Signal, index: int) -> WantedSignal:
        pilot = None if signal.pilot is None else checked_pilot(signal.pilot, self._data)
        if pilot is not None and signal.steering_vector is None and signal.azimuth_deg is None:
            steering, direction = steering_of(pilot, self._data), None
        else:
            steering, direction = self._direction(signal)
        samples = validation = perturbed = outliers = None
        if signal.calibration is not None:
            with within("calibration"):
                calibration, where = _typed("", signal.calibration, Calibration), f"signals[{index}].calibration."
                samples, validation, outliers = mismatch(
                    calibration, steering, self._elements, self._live, self.notices, where
                )
        if signal.tolerances is not None:
            with within("tolerances"):
                perturbed = PerturbedArray(_typed("", signal.tolerances, Tolerances), steering, direction)
        try:
            context = Context(self._elements, self._live, samples, perturbed)
            model = _typed("", signal.uncertainty or Nominal(), Uncertainty).resolve(context)
        except InputError as error:
            raise error.inside("uncertainty") from None
        gain = checks.amplitude("gain_db", signal.gain_db)
        turn = cmath.rect(1, -math.radians(checks.number("phase_deg", signal.phase_deg, -1e6, 1e6)))
        stated = signal.reliability
        target = DEFAULT_RELIABILITY if stated is None else checks.probability("reliability", stated)
        if signal.uncertainty is None and (stated or signal.calibration or signal.tolerances):
            message = f"signals[{index}] has no uncertainty model, so it is nominal and nothing protects its gain"
            self.notices.append(Notice("no_model", message))
        return WantedSignal(
            index, signal.name, steering, gain, turn, target, model, samples, validation, perturbed, pilot, outliers
        )

    def null(self, null: Null, label: str) -> Limit:
        steering, direction = self._direction(null)
        width = checks.number("width_deg", null.width_deg, 0, 360)
        if null.max_gain_db is None:
            if width or self._request.hardware is not None:
                cause = "over a width" if width else "with quantised weights"
                raise InputError("max_gain_db", f"is required, because a null cannot be exact {cause}")
            return PointLimit(label, 0.0, steering)
        level = checks.amplitude("max_gain_db", null.max_gain_db)
        if not width:
            return PointLimit(label, level, steering)
        if direction is None:
            raise InputError("width_deg", "needs azimuth_deg and an array, not a steering_vector")
        start, stop = direction.azimuth_deg - width / 2, direction.azimuth_deg + width / 2
        return SectorLimit(label, level, direction.positions, start, stop, direction.elevation_deg)

    def sidelobe(self, sector: SidelobeLimit, label: str) -> Limit:
        start = checks.number("from_deg", sector.from_deg, -360, 360)
        stop = checks.number("to_deg", sector.to_deg, -360, 720)
        if not start <= stop <= start + 360:
            raise InputError("to_deg", "must be from_deg or up to 360 more; to cross the back, write 170 to 190")
        level, elevation = checks.amplitude("max_gain_db", sector.max_gain_db), _elevation(sector.elevation_deg)
        return SectorLimit(label, level, self._geometry("from_deg"), start, stop, elevation)

    def _geometry(self, field: str) -> Real:
        if self.positions is None:
            raise InputError(field, "is a direction, so the request needs an array")
        return self.positions

    def _direction(self, item: Signal | Null) -> tuple[Complex, Direction | None]:
        if (item.steering_vector is None) == (item.azimuth_deg is None):
            raise InputError("steering_vector", "give exactly one of steering_vector and azimuth_deg")
        if item.steering_vector is None:
            azimuth, elevation = (
                checks.number("azimuth_deg", item.azimuth_deg, -360, 360),
                _elevation(item.elevation_deg),
            )
            direction = Direction(
                self._geometry("azimuth_deg"), azimuth, elevation, isinstance(self._request.array, LineArray)
            )
            return steer(direction.positions, azimuth, elevation), direction
        if item.elevation_deg is not None:
            raise InputError("elevation_deg", "goes with azimuth_deg, not with a steering_vector")
        steering = checks.vector("steering_vector", item.steering_vector, self._elements)[self._live]
        if length(steering) < 1e-50:
            raise InputError("steering_vector", "is zero on every working element")
        return steering, None


def _elevation(value: float | None) -> float:
    return 0.0 if value is None else checks.number("elevation_deg", value, -90, 90)
