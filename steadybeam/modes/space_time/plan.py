"""A space-time request, checked."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from steadybeam._types import Complex, Indices, Real
from steadybeam.arrays.geometry import build_manifold
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InputError, within
from steadybeam.modes.intake import Inputs, read_request
from steadybeam.modes.space_time.holes import Holes, find_holes
from steadybeam.numerics import checks, gaps
from steadybeam.request import Request, Signal, SpaceTime
from steadybeam.specification.types import Specification

MOST_DOPPLERS = 4096
# Fewer cells than this measure no threshold.
FEWEST_CELLS = 4
_NOT_FOR_CUBES = (
    "covariance", "snapshot_count", "excerpt", "hardware", "joint_reliability", "interferer_motion_deg",
    "min_white_noise_gain_db",
)  # fmt: skip


class CubePlan(NamedTuple):
    """`cube` has the live channels only, and zeros in its `holes`.

    `spec` has all the looks, and `covariance` is over the channels alone.
    """

    cube: Complex
    request: Request
    spec: Specification
    covariance: SampleCovariance
    prf_hz: float
    dopplers_hz: Real
    cell: int | None
    guard_cells: int
    training_cells: int | None
    false_alarm: float
    holes: Holes

    def turns(self, dopplers_hz: Real) -> Complex:
        """(D, P): how a target of each Doppler turns over the pulses. It is zero in those that are left out."""
        phases = 2 * np.pi * np.outer(dopplers_hz / self.prf_hz, np.arange(self.cube.shape[2]))
        return np.asarray(np.exp(1j * phases) * self.holes.pulses)

    def around(self, cell: int) -> Indices:
        """The training cells of a tested one. At an end of the cube, the other side makes up the number."""
        distances = np.abs(np.arange(len(self.cube)) - cell)
        nearest = np.argsort(distances, kind="stable")
        is_fit = (distances > self.guard_cells // 2) & self.holes.cells
        return np.sort(nearest[is_fit[nearest]][: self.training_cells])


def plan_cube(request: Request, space_time: SpaceTime | Mapping[str, Any]) -> CubePlan:
    for field in _NOT_FOR_CUBES:
        if getattr(request, field) is not None:
            raise InputError(field, "does not apply to a space-time design, whose data is a cube in snapshots")
    signals = checks.sequence("signals", request.signals, Signal)
    for number, signal in enumerate(signals):
        if signal.pilot is not None:
            raise InputError(f"signals[{number}].pilot", "does not apply to a space-time design")
    cube, settings = _check_cube(request), checks.record("space_time", space_time, SpaceTime)
    channels = cube.transpose(1, 0, 2).reshape(cube.shape[1], -1)
    looks = [replace(signal, in_data=False) for signal in signals]
    spatial = {"covariance": channels @ channels.conj().T / channels.shape[1], "snapshots": None, "remove_dc": False}
    try:
        inputs = read_request(replace(request, signals=looks, **spatial))  # type: ignore[arg-type]
    except InputError as error:
        raise (InputError("snapshots", error.message) if error.field == "covariance" else error) from None
    with within("space_time"):
        return _check_settings(cube[:, inputs.spec.channels.live], request, inputs, settings)


def _check_cube(request: Request) -> Complex:
    if request.snapshots is None:
        raise InputError("snapshots", "is required: a cube of range cells × channels × pulses")
    given = request.snapshots
    if isinstance(given, np.ndarray) and given.ndim == 3 and (disabled := gaps.indices(request.disabled_elements)):
        given = np.where(np.array([index in disabled for index in range(given.shape[1])])[:, None], 0, given)
    cube = checks.complex_array("snapshots", given)
    form = f"must be range cells × channels × pulses, but has shape {checks.shape_of(cube)}"
    if cube.ndim != 3:
        raise InputError("snapshots", form)
    with within("array"):
        channels = None if request.array is None else build_manifold(request.array).channels
    if channels not in (None, cube.shape[1]):
        axes = [axis for axis in (0, 2) if cube.shape[axis] == channels]
        hint = f"its {('first', '', 'third')[axes[0]]} axis would fit" if axes else "no axis fits"
        raise InputError("snapshots", f"{form}, and the array has {channels} channels: {hint}")
    return cube - cube.mean(axis=(0, 2), keepdims=True) if request.remove_dc else cube


def _check_settings(cube: Complex, request: Request, inputs: Inputs, settings: SpaceTime) -> CubePlan:
    (cells, _, pulses), prf = cube.shape, checks.positive("prf_hz", settings.prf_hz)
    dopplers: Real = (np.arange(pulses) - pulses // 2) * (prf / pulses)
    if settings.dopplers_hz is not None:
        dopplers = checks.real_array("dopplers_hz", settings.dopplers_hz).ravel()
    checks.at_most("dopplers_hz", len(dopplers), MOST_DOPPLERS, "Dopplers")
    cell = None if settings.cell is None else checks.whole("cell", settings.cell, 0, cells - 1)
    guards, training = checks.whole("guard_cells", settings.guard_cells, 0, 256), settings.training_cells
    if guards % 2:
        raise InputError("guard_cells", f"counts both sides of a cell, so it must be even, not {guards}")
    false_alarm = checks.probability("false_alarm", settings.false_alarm)
    holes = find_holes(cube)
    if holes.notices:
        cube = cube * holes.cells[:, None, None] * holes.pulses
    plan = CubePlan(cube, request, *inputs, prf, dopplers, cell, guards, None, false_alarm, holes)
    if (most := len(plan.around(cells // 2 if cell is None else cell))) < FEWEST_CELLS:
        raise InputError(
            "guard_cells", f"leave {most} sound ones of the {cells} cells for training, which needs {FEWEST_CELLS}"
        )
    if training is None:
        return plan
    return plan._replace(
        training_cells=min(
            checks.whole("training_cells", training, FEWEST_CELLS, most + int(np.sum(~holes.cells))), most
        )
    )
